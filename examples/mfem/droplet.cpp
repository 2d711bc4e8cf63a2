// A droplet diffuses in a closed box, on a mesh that follows its edge. The time step keeps its
// mass, so any drift is the transfer's. One copy goes through MFEM's update, and one through ours.
#include <cmath>
#include <cstdio>
#include <mfem.hpp>
#include <octkeep/mfem.hpp>

using namespace mfem;

namespace {

constexpr int levels = 3;  // of refinement

double droplet(const Vector &x) {
  return 0.5 - 0.5 * std::tanh(80 * (std::hypot(x[0] - 0.47, x[1] - 0.52) - 0.25));
}

double mass(ParGridFunction &x) {
  ConstantCoefficient one(1);
  ParLinearForm integral(x.ParFESpace());
  integral.AddDomainIntegrator(new DomainLFIntegrator(one));
  integral.Assemble();
  return integral(x);
}

// One step of backward Euler.
void diffuse(ParGridFunction &x) {
  ConstantCoefficient step(2e-4);
  ParBilinearForm form(x.ParFESpace());
  form.AddDomainIntegrator(new MassIntegrator);
  form.AddDomainIntegrator(new DiffusionIntegrator(step));
  form.Assemble();
  GridFunctionCoefficient old(&x);
  ParLinearForm load(x.ParFESpace());
  load.AddDomainIntegrator(new DomainLFIntegrator(old));
  load.Assemble();
  OperatorPtr matrix;
  Vector solution;
  Vector right;
  form.FormLinearSystem(Array<int>(), x, load, matrix, solution, right, 1);
  CGSolver solver(MPI_COMM_WORLD);
  solver.SetOperator(*matrix);
  solver.SetRelTol(1e-15);
  solver.SetMaxIter(2000);
  solver.Mult(right, solution);
  form.RecoverFEMSolution(solution, load, x);
}

// How much the field varies in each cell.
Vector variation(const ParGridFunction &x) {
  Vector result(x.FESpace()->GetNE());
  Vector values;
  for (int cell = 0; cell < result.Size(); ++cell) {
    x.GetElementDofValues(cell, values);
    result[cell] = values.Max() - values.Min();
  }
  return result;
}

Array<int> steep_cells(const ParGridFunction &x) {
  const Vector errors = variation(x);
  const NCMesh &hierarchy = *x.FESpace()->GetMesh()->ncmesh;
  Array<int> cells;
  for (int cell = 0; cell < errors.Size(); ++cell)
    if (errors[cell] > 0.1 && hierarchy.GetElementDepth(cell) < levels) cells.Append(cell);
  return cells;
}

void run(int order, int steps) {
  Mesh serial = Mesh::MakeCartesian2D(16, 16, Element::QUADRILATERAL);
  serial.EnsureNCMesh();
  for (int level = 0; level < levels; ++level) serial.UniformRefinement();
  ParMesh mesh(MPI_COMM_WORLD, serial);
  H1_FECollection collection(order, 2);
  ParFiniteElementSpace fespace(&mesh, &collection);
  ParGridFunction x(&fespace);
  FunctionCoefficient initial(droplet);
  x.ProjectCoefficient(initial);
  ParGridFunction stock(x);
  const double first_mass = mass(x);

  ParaViewDataCollection files("droplet", &mesh);
  files.SetLevelsOfDetail(order);
  files.RegisterField("mfem", &stock);
  files.RegisterField("octkeep", &x);

  if (Mpi::Root()) std::printf("step  cells  drift under MFEM  under octkeep\n");
  for (int step = 1; step <= steps; ++step) {
    diffuse(x);
    diffuse(stock);

    const Vector errors = variation(x);
    const double threshold = 0.15;
    octkeep::GridFunctionTransfer transfer(x);
    mesh.DerefineByError(errors, threshold, 1);
    fespace.Update();
    transfer.Update();  // in place of x.Update()
    stock.Update();

    // MFEM's own update is exact for these two.
    const auto update = [&] {
      fespace.Update();
      x.Update();
      stock.Update();
    };
    mesh.GeneralRefinement(steep_cells(x), 1, 1);
    update();
    mesh.Rebalance();
    update();

    const long long cells = mesh.GetGlobalNE();
    const double stock_drift = mass(stock) / first_mass - 1;
    const double our_drift = mass(x) / first_mass - 1;
    if (Mpi::Root()) std::printf("%4d %6lld %17.1e %14.1e\n", step, cells, stock_drift, our_drift);
    files.SetCycle(step);
    files.SetTime(step);
    files.Save();
  }
  if (Mpi::Root()) std::printf("Open droplet/droplet.pvd in ParaView.\n");
}

}  // namespace

int main(int argc, char **argv) {
  Mpi::Init(argc, argv);
  Hypre::Init();
  int order = 1;
  int steps = 20;
  OptionsParser options(argc, argv);
  options.AddOption(&order, "-o", "--order", "Order of the elements, from 1 to 8.");
  options.AddOption(&steps, "-n", "--steps", "Number of time steps, from 1.");
  options.Parse();
  if (!options.Good() || order < 1 || order > 8 || steps < 1) {
    if (Mpi::Root()) options.PrintUsage(options.Help() ? mfem::out : mfem::err);
    return options.Help() ? 0 : 2;
  }
  try {
    run(order, steps);
  } catch (const octkeep::Error &error) {
    if (Mpi::Root()) std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
