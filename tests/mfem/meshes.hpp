// Mass, uniform fields and the projection, on each kind of mesh and in each kind of space.
#ifndef OCTKEEP_TESTS_MFEM_MESHES_HPP
#define OCTKEEP_TESTS_MFEM_MESHES_HPP

#include "judge.hpp"

struct MeshCase {
  const char *name;
  Element::Type type;
  Shape shape;
};

inline const std::vector<MeshCase> mesh_cases = {
    {"segments", Element::SEGMENT, Shape::affine},
    {"squares", Element::QUADRILATERAL, Shape::affine},
    {"skewed quadrilaterals", Element::QUADRILATERAL, Shape::skewed},
    {"curved quadrilaterals", Element::QUADRILATERAL, Shape::curved},
    {"periodic squares", Element::QUADRILATERAL, Shape::periodic},
    {"triangles", Element::TRIANGLE, Shape::skewed},
    {"curved triangles", Element::TRIANGLE, Shape::curved},
    {"periodic triangles", Element::TRIANGLE, Shape::periodic},
    {"skewed hexahedra", Element::HEXAHEDRON, Shape::skewed},
    {"curved hexahedra", Element::HEXAHEDRON, Shape::curved},
    {"periodic cubes", Element::HEXAHEDRON, Shape::periodic},
    {"tetrahedra", Element::TETRAHEDRON, Shape::affine},
    {"curved tetrahedra", Element::TETRAHEDRON, Shape::curved},
    {"prisms", Element::WEDGE, Shape::affine}};

inline double worst_drift = 0;  // of any Trial's step

// A wave and a uniform field in each of some spaces, which go through changes of the mesh together.
class Trial {
 public:
  Trial(Host &host, const std::vector<FiniteElementSpace *> &spaces) : host(host) {
    for (FiniteElementSpace *space : spaces) {
      waves.push_back(&host.function(*space));
      uniforms.push_back(&host.function(*space));
      *uniforms.back() = 1600.0;
    }
    std::vector<GridFunction *> all = waves;
    all.insert(all.end(), uniforms.begin(), uniforms.end());
    transfer = std::make_unique<Transfer>(all);
  }

  void step(const std::string &name, const std::function<void()> &change_mesh) {
    for (GridFunction *x : waves) interpolate(*x, wave);
    const std::vector<double> before = masses();
    const long sequence = host.mesh.GetSequence();
    transfer->Prepare();
    change_mesh();
    transfer->Update();
    check(name + " changes the mesh", host.mesh.GetSequence() == sequence + 1);
    const std::vector<double> after = masses();
    double drift = 0;
    double spread = 0;
    double gap = 0;
    for (std::size_t i = 0; i < before.size(); ++i)
      drift = std::max(drift, largest(change(before[i], after[i])));
    for (GridFunction *x : uniforms) spread = std::max(spread, change(lowest(*x), highest(*x)));
    for (GridFunction *x : waves) gap = std::max(gap, nonconformity(*x));
    worst_drift = std::max(worst_drift, drift);
    check_below(name + " keeps the mass", drift, 1e-14);
    check_below(name + " keeps a field uniform", spread, 1e-11);
    // Under a scattered partition MFEM misses some constraints, which Rebalance() brings back.
    if (host.mesh.GetLastOperation() == Mesh::REBALANCE) return;
    check_below(name + " gives a conforming field", gap, 1e-13);
  }

  void cycle(bool anisotropic = false) {
    step("a first refinement", [&] { host.refine(0.6, anisotropic); });
    step("a second refinement", [&] { host.refine(0.1, anisotropic); });
    if (host.parallel != nullptr) step("rebalancing", [&] { host.parallel->Rebalance(); });
    step("a first derefinement", [&] { host.derefine(0.15); });
    if (host.parallel != nullptr) step("scattering", [&] { host.scatter(); });
    step("a second derefinement", [&] { host.derefine(0.5); });
  }

  std::unique_ptr<Transfer> transfer;

 private:
  std::vector<double> masses() const {
    std::vector<double> result;
    for (const GridFunction *x : waves)
      for (int c = 0; c < x->VectorDim(); ++c) result.push_back(mass(*x, c));
    for (const GridFunction *x : uniforms) result.push_back(mass(*x));
    return result;
  }

  Host &host;
  std::vector<GridFunction *> waves;
  std::vector<GridFunction *> uniforms;
};

inline void mass_and_uniform_fields_are_kept_on_every_mesh() {
  for (const MeshCase &mesh : mesh_cases)
    for (const int order : {1, 2}) {
      subject = mesh.name + (" of order " + std::to_string(order));
      Host host(coarse_mesh(mesh.type, mesh.shape));
      const auto ordering = order == 1 ? Ordering::byNODES : Ordering::byVDIM;
      Trial(host, {&host.h1(order, 2, ordering), &host.l2(order - 1, 2, ordering)}).cycle();
    }
}

inline void a_serial_mesh_keeps_them_too() {
  for (const MeshCase &mesh : {mesh_cases[3], mesh_cases[7], mesh_cases[11]}) {
    subject = std::string("serial ") + mesh.name;
    Host host(coarse_mesh(mesh.type, mesh.shape), false);
    Trial(host, {&host.h1(1, 3, Ordering::byVDIM), &host.h1(2, 2), &host.l2(1)}).cycle();
  }
}

inline void high_orders_and_other_bases_keep_them() {
  for (const auto type : {Element::QUADRILATERAL, Element::TRIANGLE}) {
    subject = type == Element::TRIANGLE ? "bases on triangles" : "bases on quadrilaterals";
    Host host(coarse_mesh(type, Shape::curved));
    const auto nodes = Ordering::byNODES;
    Trial(host, {&host.h1(5), &host.l2(4),
                 &host.space<H1_FECollection>(1, nodes, 3, BasisType::ClosedUniform),
                 &host.space<L2_FECollection>(1, nodes, 2, BasisType::GaussLobatto),
                 &host.space<L2_FECollection>(1, nodes, 3, BasisType::Positive)})
        .cycle();
  }
}

inline void continuous_bernstein_elements_keep_them() {
  for (const auto type : {Element::QUADRILATERAL, Element::TRIANGLE, Element::TETRAHEDRON}) {
    subject = "continuous Bernstein elements of type " + std::to_string(type);
    Host host(coarse_mesh(type, Shape::affine));
    Trial(host, {&host.space<H1_FECollection>(2, Ordering::byVDIM, 3, BasisType::Positive)})
        .cycle();
  }
}

// All families merge. Next to a node that comes to hang the two would differ, as each basis keeps
// its own coefficients there.
inline void bernstein_elements_are_injected_as_lagrange_elements_are() {
  for (const auto type : {Element::QUADRILATERAL, Element::TRIANGLE, Element::TETRAHEDRON}) {
    subject = "injection of Bernstein elements of type " + std::to_string(type);
    Host host(coarse_mesh(type, Shape::affine));
    host.refine(0.5);
    GridFunction &x =
        host.function(host.space<H1_FECollection>(1, Ordering::byNODES, 3, BasisType::Positive));
    GridFunction &nodal = host.function(
        host.space<H1_FECollection>(1, Ordering::byNODES, 3, BasisType::ClosedUniform));
    interpolate(x, wave);
    GridFunctionCoefficient same(&x);
    nodal.ProjectCoefficient(same);
    Transfer transfer(x);
    Transfer::Settings settings;
    settings.scheme = octkeep::Scheme::injection;
    transfer.SetSettings(settings);
    const auto update = [&] {
      transfer.Update();
      nodal.FESpace()->Update();
      nodal.Update();
    };
    host.scatter();
    update();
    transfer.Prepare();
    host.derefine(2);
    update();
    check_below("the fields agree", nodal.ComputeMaxError(same), 1e-12);
  }
}

inline void anisotropic_cells_keep_them() {
  subject = "anisotropic quadrilaterals";
  Host host(coarse_mesh(Element::QUADRILATERAL, Shape::curved));
  Trial(host, {&host.h1(2), &host.l2(1)}).cycle(true);
  // MFEM cannot derefine these.
  subject = "anisotropic hexahedra";
  Host solid(coarse_mesh(Element::HEXAHEDRON, Shape::curved), false);
  Trial(solid, {&solid.h1(2), &solid.l2(1)}).step("a refinement", [&] { solid.refine(0.6, true); });
}

inline void a_mesh_of_triangles_and_quadrilaterals_keeps_them() {
  subject = "a mixed mesh";
  Mesh mesh(2, 8, 4);
  for (const double x : {0.0, 0.3, 0.7, 1.0})
    for (const double y : {0.0, 1.0}) mesh.AddVertex(x, y * (1 + 0.2 * x));
  mesh.AddQuad(0, 2, 3, 1);
  mesh.AddTriangle(2, 4, 5);
  mesh.AddTriangle(2, 5, 3);
  mesh.AddQuad(4, 6, 7, 5);
  mesh.FinalizeMesh();
  mark_halves(mesh);
  mesh.EnsureNCMesh(true);
  mesh.UniformRefinement();
  Host host(std::move(mesh));
  Trial(host, {&host.h1(3), &host.l2(1)}).cycle();
}

inline void conforming_refinement_keeps_them() {
  for (const auto type : {Element::TRIANGLE, Element::TETRAHEDRON, Element::HEXAHEDRON}) {
    subject = "a conforming mesh of type " + std::to_string(type);
    Host host(box(type, 2));
    Trial trial(host, {&host.h1(2, 2), &host.l2(1)});
    if (type != Element::HEXAHEDRON) trial.step("bisection", [&] { host.refine(0.4); });
    trial.step("uniform refinement", [&] { host.mesh.UniformRefinement(); });
  }
}

inline void very_high_orders_keep_them() {
  for (const auto type : {Element::HEXAHEDRON, Element::TETRAHEDRON}) {
    subject = "order 4 on type " + std::to_string(type);
    Host host(coarse_mesh(type, Shape::curved));
    Trial trial(host, {&host.h1(4), &host.l2(3)});
    trial.step("a refinement", [&] { host.refine(0.4); });
    trial.step("a derefinement", [&] { host.derefine(0.3); });
  }
  subject = "order 10";
  Host host(coarse_mesh(Element::QUADRILATERAL, Shape::skewed));
  Trial(host, {&host.h1(10), &host.l2(10)}).cycle();
}

// The loop of MFEM's example 15. Its limit on hanging nodes refines further cells in the same step.
inline void threshold_operators_keep_them() {
  for (const auto type : {Element::QUADRILATERAL, Element::TRIANGLE}) {
    subject = "threshold operators on type " + std::to_string(type);
    Host host(coarse_mesh(type, Shape::curved));
    Trial trial(host, {&host.h1(2), &host.l2(1)});
    double centre = 0;
    FunctionCoefficient bump([&](const Vector &at) {
      return std::exp(-200 * (std::pow(at[0] - centre, 2) + std::pow(at[1] - 0.4, 2)));
    });
    GridFunction &zero = host.function(host.l2(0));
    LpErrorEstimator estimator(2, bump, zero);
    ThresholdRefiner refiner(estimator);
    refiner.SetNCLimit(1);
    ThresholdDerefiner derefiner(estimator);
    derefiner.SetThreshold(1e-3);
    derefiner.SetNCLimit(1);
    const auto step = [&](const std::string &name, const std::function<void()> &change_mesh) {
      trial.step(name, change_mesh);
      zero.FESpace()->Update();
      zero.Update();
    };
    for (const double place : {0.2, 0.8}) {
      centre = place;
      for (int i = 0; i < 4; ++i) step("the refiner", [&] { refiner.Apply(host.mesh); });
      step("rebalancing", [&] { host.parallel->Rebalance(); });
    }
    for (int i = 0; i < 2; ++i) step("the derefiner", [&] { derefiner.Apply(host.mesh); });
  }
}

inline void a_rank_may_have_no_cells() {
  subject = "ranks without cells";
  Host host(fine_square());
  Trial trial(host, {&host.h1(2, 2), &host.l2(1)});
  trial.step("gathering", [&] { host.scatter(std::max(1, Mpi::WorldSize() - 1)); });
  trial.step("a derefinement", [&] { host.derefine(0.2); });
  trial.step("a refinement", [&] { host.refine(0.2); });
  // Each parent goes to the lowest rank that had one of its children.
  trial.step("scattering", [&] { host.scatter(); });
  trial.step("merging everywhere", [&] { host.derefine(2); });
}

inline void nodes_may_move_before_the_update() {
  subject = "nodes that move";
  Host host(coarse_mesh(Element::QUADRILATERAL, Shape::curved));
  Trial trial(host, {&host.h1(2), &host.l2(1)});
  trial.step("a refinement and a move", [&] {
    host.refine(1);
    *host.mesh.GetNodes() *= 1.01;
  });
  subject = "nodes that appear";
  Host straight(fine_square());
  Trial(straight, {&straight.h1(1)}).step("a derefinement", [&] {
    straight.mesh.SetCurvature(2);
    straight.derefine(0.2);
  });
}

inline void check_projection(const MeshCase &mesh, bool is_parallel, bool is_continuous,
                             int order) {
  subject = mesh.name + std::string(is_continuous ? " in H1" : " in L2") + " of order " +
            std::to_string(order) + (is_parallel ? "" : ", serial");
  Host host(coarse_mesh(mesh.type, mesh.shape), is_parallel);
  host.refine(0.6);
  host.refine(0.05);
  if (is_parallel) host.scatter();
  GridFunction &x = host.function(is_continuous ? host.h1(order, 2) : host.l2(order, 2));
  interpolate(x, wave);
  const Projection projection(x, 1);
  Transfer transfer(x);
  Transfer::Settings exact;
  exact.rtol = 1e-13;
  transfer.SetSettings(exact);
  host.derefine(0.2);
  transfer.Update();
  GridFunction &expected = host.function(is_continuous ? host.h1(order) : host.l2(order));
  projection.solve(expected);
  check_below("the result is the L2 projection",
              distance(Vector(x, expected.Size(), expected.Size()), expected), 1e-9);
}

inline void straight_cells_get_the_l2_projection() {
  for (const MeshCase &mesh : mesh_cases) {
    if (mesh.shape == Shape::curved) continue;
    check_projection(mesh, true, false, 1);
    if (mesh.type == Element::SEGMENT) continue;  // whose ends are constant walls, and are held
    check_projection(mesh, true, true, 1);
    check_projection(mesh, true, true, 2);
  }
  check_projection(mesh_cases[2], false, true, 4);
  check_projection({"skewed hexahedra with nodes", Element::HEXAHEDRON, Shape::skewed_with_nodes},
                   true, true, 2);
}

inline void curved_cells_lose_no_accuracy() {
  for (const auto type : {Element::QUADRILATERAL, Element::TRIANGLE}) {
    subject = "a smooth field on curved cells";
    Mesh mesh = coarse_mesh(type, Shape::curved);
    mesh.UniformRefinement();
    mesh.UniformRefinement();
    mesh.Transform(bend);
    Host host(std::move(mesh));
    FunctionCoefficient smooth([](const Vector &x) { return std::sin(4 * x[0] + 3 * x[1]); });
    FiniteElementSpace &space = host.h1(2);
    GridFunction &ours = host.function(space);
    GridFunction &stock = host.function(space);
    ours.ProjectCoefficient(smooth);
    stock.ProjectCoefficient(smooth);
    Transfer transfer(ours);
    host.derefine(0.2);
    transfer.Update();
    stock.Update();
    check_below("the error is at most MFEM's own",
                ours.ComputeL2Error(smooth) / stock.ComputeL2Error(smooth), 1);
  }
}

#endif
