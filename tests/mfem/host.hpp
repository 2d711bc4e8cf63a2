// The tests' host: its meshes, their changes, and the count of checks.
#ifndef OCTKEEP_TESTS_MFEM_HOST_HPP
#define OCTKEEP_TESTS_MFEM_HOST_HPP

#include <cmath>
#include <cstdio>
#include <functional>
#include <memory>
#include <octkeep/mfem.hpp>
#include <string>
#include <vector>

using namespace mfem;
using Transfer = octkeep::GridFunctionTransfer;

// ---- Checks ------------------------------------------------------------------------------------

inline int passed = 0;
inline int failed = 0;
inline std::string subject;  // what is being tested, for a failure's line

inline double largest(double value) {
  if (std::isnan(value)) value = INFINITY;
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  return value;
}

// Collective: the claim must hold on every rank.
inline void check(const std::string &claim, bool holds, const std::string &detail = "") {
  if (largest(holds ? 0 : 1) == 0) {
    ++passed;
    return;
  }
  ++failed;
  if (Mpi::Root()) std::printf("FAIL %s: %s %s\n", subject.c_str(), claim.c_str(), detail.c_str());
}

inline void check_below(const std::string &claim, double value, double limit) {
  value = largest(value);
  std::array<char, 64> detail{};
  std::snprintf(detail.data(), detail.size(), "(%.2e, against %.1e)", value, limit);
  check(claim, value <= limit, detail.data());
}

inline void check_above(const std::string &claim, double value, double limit) {
  check_below(claim, -largest(value), -limit);
}

// ---- Meshes ------------------------------------------------------------------------------------

enum class Shape { affine, skewed, skewed_with_nodes, curved, periodic };

// With the attributes 1 and 2, before any refinement, so that no family lies in both.
inline void mark_halves(Mesh &mesh) {
  for (int cell = 0; cell < mesh.GetNE(); ++cell)
    mesh.SetAttribute(cell, 1 + 2 * cell / mesh.GetNE());
  mesh.SetAttributes();
}

inline Mesh box(Element::Type type, int cells) {
  Mesh mesh = type == Element::SEGMENT         ? Mesh::MakeCartesian1D(10 * cells)
              : type <= Element::QUADRILATERAL ? Mesh::MakeCartesian2D(cells, cells, type, true)
                                               : Mesh::MakeCartesian3D(cells, cells, cells, type);
  mark_halves(mesh);
  return mesh;
}

inline void bend(const Vector &from, Vector &to) {
  to = from;
  for (int d = 0; d < from.Size(); ++d)
    to[d] += 0.1 * std::sin(3 * from[(d + 1) % from.Size()] + d);
}

// Cells are neither parallelograms nor curved.
inline void skew(const Vector &from, Vector &to) {
  to = from;
  to[0] *= 1 + 0.4 * from[1];
  to[from.Size() - 1] *= 1 + 0.3 * from[0];
}

inline Mesh coarse_mesh(Element::Type type, Shape shape) {
  const bool is_solid = type > Element::QUADRILATERAL;
  Mesh mesh = box(type, is_solid ? (shape == Shape::periodic ? 3 : 2) : 4);
  if (shape == Shape::periodic) {
    std::vector<Vector> translations(1, Vector(mesh.Dimension()));
    translations[0] = 0.0;
    translations[0][0] = 1;
    mesh = Mesh::MakePeriodic(mesh, mesh.CreatePeriodicVertexMapping(translations));
  }
  if (shape == Shape::skewed || shape == Shape::skewed_with_nodes) mesh.Transform(skew);
  mesh.EnsureNCMesh(true);
  if (shape == Shape::skewed_with_nodes) mesh.SetCurvature(2);
  if (shape == Shape::curved) {
    mesh.SetCurvature(is_solid ? 2 : 3);
    mesh.Transform(bend);
  }
  return mesh;
}

inline double wave(const Vector &x, int component = 0) {
  double phase = component;
  for (int d = 0; d < x.Size(); ++d) phase += (2 * M_PI + 3 * d) * x[d];
  return 2 + std::tanh(3 * std::sin(phase));
}

// A droplet, from 0 to 1.
inline double droplet(const Vector &x) {
  return 0.5 - 0.5 * std::tanh(60 * (std::hypot(x[0] - 0.47, x[1] - 0.52) - 0.3));
}

// ---- The host ----------------------------------------------------------------------------------

class Host {
 public:
  // A serial host is whole on every rank.
  explicit Host(Mesh serial, bool is_parallel = true)
      : owner(distribute(std::move(serial), is_parallel)),
        mesh(*owner),
        parallel(dynamic_cast<ParMesh *>(&mesh)) {}

  template <class Collection, class... Arguments>
  FiniteElementSpace &space(int vdim, Ordering::Type ordering, int order, Arguments... arguments) {
    collections.push_back(std::make_unique<Collection>(order, mesh.Dimension(), arguments...));
    FiniteElementCollection *collection = collections.back().get();
    if (parallel != nullptr)
      spaces.push_back(
          std::make_unique<ParFiniteElementSpace>(parallel, collection, vdim, ordering));
    else
      spaces.push_back(std::make_unique<FiniteElementSpace>(&mesh, collection, vdim, ordering));
    return *spaces.back();
  }
  FiniteElementSpace &h1(int order, int vdim = 1, Ordering::Type ordering = Ordering::byNODES) {
    return space<H1_FECollection>(vdim, ordering, order);
  }
  FiniteElementSpace &l2(int order, int vdim = 1, Ordering::Type ordering = Ordering::byNODES) {
    return space<L2_FECollection>(vdim, ordering, order);
  }

  GridFunction &function(FiniteElementSpace &space) {
    if (parallel != nullptr)
      functions.push_back(
          std::make_unique<ParGridFunction>(static_cast<ParFiniteElementSpace *>(&space)));
    else
      functions.push_back(std::make_unique<GridFunction>(&space));
    *functions.back() = 0.0;
    return *functions.back();
  }

  // These choose cells by their place alone, so that any partition makes the same mesh.
  void refine(double share, bool anisotropic = false) {
    Array<Refinement> chosen;
    const Vector draws = draw();
    for (int cell = 0; cell < mesh.GetNE(); ++cell) {
      const char type = static_cast<char>(anisotropic ? 1 + int(1e3 * draws[cell]) % 3 : 7);
      if (draws[cell] < share) chosen.Append(Refinement(cell, type));
    }
    mesh.GeneralRefinement(chosen);
  }

  // Merges a family if one of its cells draws less than `share`.
  void derefine(double share) { mesh.DerefineByError(draw(), share, 0, 0); }

  // Deals the cells out in turn, so that every family is split among the ranks. MFEM 4.9's own
  // update overruns a buffer if a rank then sends children to two others, or gets them from two.
  // So there, each half of the mesh goes to one pair of ranks. A plain Rebalance() does not undo
  // the scattering.
  void scatter(int ranks = Mpi::WorldSize()) {
    const bool in_pairs = MFEM_VERSION >= 40900 && ranks > 2;
    Array<int> partition(mesh.GetNE());
    for (int cell = 0; cell < mesh.GetNE(); ++cell)
      partition[cell] = in_pairs ? mesh.GetAttribute(cell) - 1 + cell % 2 : cell % ranks;
    parallel->Rebalance(partition);
  }

 private:
  static std::unique_ptr<Mesh> distribute(Mesh serial, bool is_parallel) {
    if (is_parallel) return std::make_unique<ParMesh>(MPI_COMM_WORLD, serial);
    return std::make_unique<Mesh>(std::move(serial));
  }

  Vector draw() {
    Vector draws(mesh.GetNE());
    Vector centre;
    for (int cell = 0; cell < mesh.GetNE(); ++cell) {
      mesh.GetElementCenter(cell, centre);
      double seed = static_cast<double>(mesh.GetSequence());
      for (int d = 0; d < centre.Size(); ++d) seed += (37.1 + 54.3 * d) * centre[d];
      draws[cell] = std::fmod(std::abs(1e3 * std::sin(seed)), 1);
    }
    return draws;
  }

  std::unique_ptr<Mesh> owner;
  std::vector<std::unique_ptr<FiniteElementCollection>> collections;
  std::vector<std::unique_ptr<FiniteElementSpace>> spaces;
  std::vector<std::unique_ptr<GridFunction>> functions;

 public:
  Mesh &mesh;
  ParMesh *const parallel;
};

// Applies the hanging-node constraints.
inline void conform(GridFunction &x) {
  Vector true_values;
  x.GetTrueDofs(true_values);
  x.SetFromTrueDofs(true_values);
}

inline void interpolate(GridFunction &x, const std::function<double(const Vector &, int)> &value) {
  VectorFunctionCoefficient coefficient(x.VectorDim(), [&](const Vector &at, Vector &values) {
    for (int c = 0; c < values.Size(); ++c) values[c] = value(at, c);
  });
  x.ProjectCoefficient(coefficient);
  conform(x);
}

// The unit square in 16 x 16 cells, each of which can merge.
inline Mesh fine_square(Element::Type type = Element::QUADRILATERAL) {
  Mesh mesh = coarse_mesh(type, Shape::affine);
  mesh.UniformRefinement();
  mesh.UniformRefinement();
  return mesh;
}

#endif
