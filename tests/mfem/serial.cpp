// A serial program that knows nothing of MPI. It derefines x^2 + y^2 twice, beside an H(curl)
// field, and prints the mass.
#include <cstdio>
#include <octkeep/mfem.hpp>

using namespace mfem;

int main() try {
  Mesh mesh = Mesh::MakeCartesian2D(4, 4, Element::QUADRILATERAL);
  mesh.EnsureNCMesh();
  mesh.UniformRefinement();
  mesh.UniformRefinement();
  H1_FECollection h1(1, 2);
  ND_FECollection nedelec(1, 2);
  FiniteElementSpace scalars(&mesh, &h1);
  FiniteElementSpace vectors(&mesh, &nedelec);
  GridFunction x(&scalars);
  GridFunction e(&vectors);
  FunctionCoefficient square([](const Vector &at) { return at * at; });
  x.ProjectCoefficient(square);
  e = 1.0;

  ConstantCoefficient zero(0);
  const double before = x.ComputeL1Error(zero);
  for (int level = 0; level < 2; ++level) {
    octkeep::GridFunctionTransfer transfer({&x, &e});
    Vector errors(mesh.GetNE());
    errors = 0.0;
    mesh.DerefineByError(errors, 1);
    transfer.Update();
  }
  ConstantCoefficient one(1);
  LinearForm integral(&scalars);
  integral.AddDomainIntegrator(new DomainLFIntegrator(one));
  integral.Assemble();
  std::printf("mass before %.17g after %.17g\n", before, integral(x));
} catch (const std::exception &error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
