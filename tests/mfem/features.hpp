// Essential boundaries, settings, reports, other spaces, and the ways in which hosts call.
#ifndef OCTKEEP_TESTS_MFEM_FEATURES_HPP
#define OCTKEEP_TESTS_MFEM_FEATURES_HPP

#include <cstdlib>

#include "judge.hpp"

// A droplet, and a copy that MFEM's own update moves.
struct Droplet {
  explicit Droplet(int order = 1, Element::Type type = Element::QUADRILATERAL)
      : host(fine_square(type)),
        x(host.function(host.h1(order))),
        stock(host.function(*x.FESpace())),
        transfer(x) {
    interpolate(x, [](const Vector &at, int) { return droplet(at); });
    stock = static_cast<const Vector &>(x);
    before = mass(x);
  }

  void derefine(double share = 0.3) {
    host.derefine(share);
    transfer.Update();
    stock.Update();
  }

  Host host;
  GridFunction &x;
  GridFunction &stock;
  Transfer transfer;
  double before;
};

inline double coordinate(ElementTransformation &map, const IntegrationPoint &point, int axis) {
  Vector x;
  map.Transform(point, x);
  return x[axis];
}

inline void essential_values_hold() {
  for (const auto ordering : {Ordering::byNODES, Ordering::byVDIM})
    for (const auto type : {Element::TRIANGLE, Element::HEXAHEDRON}) {
      subject = "essential boundaries of type " + std::to_string(type);
      Host host(coarse_mesh(type, Shape::curved));
      host.refine(0.8);
      host.scatter();
      FiniteElementSpace &space = host.h1(2, 2, ordering);
      GridFunction &u = host.function(space);
      GridFunction &x = host.function(space);
      GridFunction &stock = host.function(space);
      for (GridFunction *each : {&u, &x, &stock}) interpolate(*each, wave);
      const std::array<double, 4> before = {mass(u, 0), mass(u, 1), mass(x, 0), mass(x, 1)};
      Array<int> inlet(host.mesh.bdr_attributes.Max());
      inlet = 0;
      Array<int> walls(inlet);
      inlet[0] = walls[1] = walls[2] = 1;
      VectorFunctionCoefficient inflow(2, [](const Vector &at, Vector &value) {
        for (int c = 0; c < 2; ++c) value[c] = wave(at, c) + 0.1;
      });
      ConstantCoefficient zero(0);

      Transfer transfer({&u, &x});
      transfer.AddEssentialBoundary(u, inlet, inflow);
      transfer.AddEssentialBoundary(u, walls, zero, 1);
      transfer.AddEssentialBoundary(x, walls);
      host.derefine(0.2);
      transfer.Update();
      stock.Update();

      const Vector result = u;
      std::array<Coefficient *, 2> second = {nullptr, &zero};
      u.ProjectBdrCoefficient(inflow, inlet);
      u.ProjectBdrCoefficient(second.data(), walls);
      conform(u);
      check_below("imposing the values again changes nothing", distance(u, result), 1e-13);
      for (int c = 0; c < 2; ++c) {
        const octkeep_report report = transfer.GetReport(u, c);
        const double imposed = report.added_mass - report.removed_mass;
        check_above("new boundary values bring their own mass", std::abs(imposed), 1e-3);
        check_below("the rest is kept", change(before[c] + imposed, mass(u, c)), 1e-14);
        check_below("and all of it with MFEM's values", change(before[2 + c], mass(x, c)), 1e-14);
      }
      Array<int> dofs;
      space.GetEssentialTrueDofs(walls, dofs);
      Vector difference;
      Vector on_walls;
      x -= stock;
      x.GetTrueDofs(difference);
      difference.GetSubVector(dofs, on_walls);
      check_below("with no coefficient, MFEM's values stay", on_walls.Normlinf(), 1e-14);
      check_above("the interior takes the correction", difference.Normlinf(), 1e-3);
    }
}

inline void the_report_agrees_with_mfem() {
  subject = "the report";
  Droplet d;
  Transfer &transfer = d.transfer;
  GridFunction &x = d.x;
  d.derefine();
  const octkeep_report report = transfer.GetReport(x);
  check_above("MFEM's own update loses mass", change(d.before, mass(d.stock)), 1e-4);
  check_below("mass_before is MFEM's", change(d.before, report.mass_before), 1e-14);
  check_below("mass_after is MFEM's", change(mass(x), report.mass_after), 1e-14);
  check_below("injection_loss is MFEM's", change(d.before - mass(d.stock), report.injection_loss),
              1e-9);
  check("it solved", report.iterations > 0 && report.scheme == OCTKEEP_SCHEME_CONSERVATIVE);
  check_above("the profile counts the unknowns", double(transfer.GetProfile().solved_dofs), 1);
  d.host.parallel->Rebalance();
  transfer.Update();
  check("Rebalance() leaves it", transfer.GetReport(x).injection_loss == report.injection_loss);
}

inline void injection_is_mfems_own_update() {
  subject = "injection";
  Droplet chosen(2);
  Transfer::Settings settings;
  settings.scheme = octkeep::Scheme::injection;
  chosen.transfer.SetSettings(settings);
  chosen.derefine();
  check_below("the setting gives MFEM's values", distance(chosen.x, chosen.stock), 1e-14);
  setenv("OCTKEEP_SCHEME", "injection", 1);
  Droplet inherited(2);
  unsetenv("OCTKEEP_SCHEME");
  inherited.derefine();
  check_below("so does the environment", distance(inherited.x, inherited.stock), 1e-14);
}

inline void the_local_scheme_stays_local() {
  subject = "the local scheme";
  Droplet d;
  Transfer::Settings settings;
  settings.scheme = octkeep::Scheme::local;
  settings.layers = 2;
  d.transfer.SetSettings(settings);
  Vector errors(d.host.mesh.GetNE());
  Vector centre;
  for (int cell = 0; cell < errors.Size(); ++cell) {
    d.host.mesh.GetElementCenter(cell, centre);
    errors[cell] = centre[0] < 0.25 ? 0 : 1;
  }
  d.host.mesh.DerefineByError(errors, 0.5);
  d.transfer.Update();
  d.stock.Update();
  GridFunction &places = d.host.function(*d.x.FESpace());
  interpolate(places, [](const Vector &at, int) { return at[0]; });
  double far = 0;
  for (int i = 0; i < d.x.Size(); ++i)
    if (places[i] > 0.6) far = std::max(far, std::abs(d.x[i] - d.stock[i]));
  check_below("the mass is kept", change(d.before, mass(d.x)), 1e-14);
  check_above("MFEM's own update loses some", change(d.before, mass(d.stock)), 1e-4);
  check_below("far values are untouched", far, 0);
}

inline void bounds_hold() {
  for (const auto type : {Element::QUADRILATERAL, Element::TRIANGLE}) {
    subject = "bounds on type " + std::to_string(type);
    Droplet free(1, type);
    free.derefine();
    check_above("the plain projection overshoots", highest(free.x), 1.01);
    Droplet d(1, type);
    Transfer &transfer = d.transfer;
    GridFunction &x = d.x;
    Transfer::Settings phase;
    phase.bounds = octkeep::Bounds::between(0, 1);
    transfer.SetSettings(x, phase);
    d.derefine();
    check_below("they hold", std::max(highest(x) - 1, -lowest(x)), 1e-15);
    check_below("the mass is kept", change(d.before, mass(x)), 1e-14);
  }
}

inline void weights_and_moments_are_kept() {
  subject = "weights";
  Host host(coarse_mesh(Element::TRIANGLE, Shape::curved));
  host.refine(0.8);
  host.scatter();
  GridFunction &rho = host.function(host.l2(1));
  GridFunction &u = host.function(host.h1(2, 2, Ordering::byVDIM));
  GridFunction &x = host.function(host.h1(1, 2));
  for (GridFunction *each : {&rho, &u, &x}) interpolate(*each, wave);
  const auto integrals = [&] {
    const Factor by_rho = [&](auto &map, auto &point) { return rho.GetValue(map, point); };
    const Factor by_radius = [](auto &map, auto &point) { return 1 + coordinate(map, point, 0); };
    const Factor by_y = [](auto &map, auto &point) { return coordinate(map, point, 1); };
    return std::vector<double>{mass(rho),  mass(u, 0, by_rho, 1), mass(u, 1, by_rho, 1),
                               mass(x, 1), mass(x, 1, by_y, 3),   mass(x, 0, by_radius, 3)};
  };
  const std::vector<double> before = integrals();

  octkeep::GridFunctionTransfer transfer({&rho, &u, &x});
  octkeep::GridFunctionTransfer::Settings density, velocity;
  density.name = "density";
  velocity.weight_field = "density";
  transfer.SetSettings(rho, density);
  transfer.SetSettings(u, velocity);
  Transfer::Settings ring, centred;
  ring.weight = {[](const Vector &at) { return at.Size() == 2 ? 1 + at[0] : NAN; }, 1};
  centred.first_moments = true;
  transfer.SetSettings(x, ring, 0);
  transfer.SetSettings(x, centred, 1);
  host.derefine(0.2);
  transfer.Update();
  const std::vector<double> after = integrals();
  for (std::size_t i = 0; i < before.size(); ++i)
    check_below("integral " + std::to_string(i) + " is kept", change(before[i], after[i]), 1e-14);
}

inline void a_surface_keeps_the_sum_of_a_chosen_rule() {
  subject = "a surface";
  Mesh mesh = box(Element::QUADRILATERAL, 8);
  mesh.SetCurvature(2, false, 3);
  mesh.EnsureNCMesh();
  mesh.UniformRefinement();
  mesh.Transform([](const Vector &from, Vector &to) {
    to = from;
    to[2] = std::sin(3 * from[0]) * from[1];
  });
  Host host(std::move(mesh));
  GridFunction &x = host.function(host.h1(2));
  interpolate(x, wave);
  const double before = mass(x);  // by the rule of order 5
  Transfer transfer(x);
  Transfer::Settings settings;
  settings.quadrature_points = 3;
  transfer.SetSettings(settings);
  host.derefine(0.2);
  transfer.Update();
  check_below("the mass is kept", change(before, mass(x)), 1e-14);
}

inline void a_surface_keeps_its_true_mass_by_default() {
  for (const auto type : {Element::QUADRILATERAL, Element::TRIANGLE}) {
    subject = "a bent surface of type " + std::to_string(type);
    Mesh mesh = box(type, 4);
    mesh.SetCurvature(2, false, 3);
    mesh.EnsureNCMesh(true);
    mesh.Transform(bend);
    Host host(std::move(mesh));
    host.refine(0.8);
    GridFunction &x = host.function(host.h1(1));
    interpolate(x, wave);
    const double before = mass(x, 0, nullptr, 20);
    Transfer transfer(x);
    host.derefine(0.3);
    transfer.Update();
    check_below("the mass is kept", change(before, mass(x, 0, nullptr, 20)), 1e-14);
  }
}

inline void a_cut_off_centre_keeps_a_plane() {
#if MFEM_VERSION >= 40800
  const auto plane = [](const Vector &x, int /*c*/) { return 1 + x[0] + 2 * x[1]; };
  for (const auto type : {Element::QUADRILATERAL, Element::HEXAHEDRON}) {
    subject = "a cut off centre, of type " + std::to_string(type);
    Host host(coarse_mesh(type, Shape::affine), false);
    GridFunction &x = host.function(host.h1(2));
    GridFunction &expected = host.function(*x.FESpace());
    interpolate(x, plane);
    Transfer transfer(x);
    Transfer::Settings tight;
    tight.rtol = 1e-13;
    transfer.SetSettings(tight);
    Array<Refinement> cuts;
    for (int cell = 0; cell < host.mesh.GetNE(); ++cell) cuts.Append(Refinement(cell, 7, 0.3));
    for (const bool merges : {false, true}) {
      transfer.Prepare();
      merges ? host.derefine(2) : host.mesh.GeneralRefinement(cuts);
      transfer.Update();
      expected.Update();
      interpolate(expected, plane);
      check_below("the plane is kept", distance(x, expected), 1e-11);
    }
  }
#endif
}

inline void a_temperature_may_keep_its_value() {
  subject = "displaced mass that is left";
  Host host(fine_square());
  host.mesh.EnsureNodes();
  host.mesh.Transform(bend);
  GridFunction &x = host.function(host.h1(1));
  x = 300.0;
  const double before = mass(x);
  Transfer transfer(x);
  Transfer::Settings temperature;
  temperature.displaced_mass = octkeep::DisplacedMass::leave;
  transfer.SetSettings(temperature);
  host.derefine(0.3);
  transfer.Update();
  check_below("the value stays", std::max(highest(x) - 300, 300 - lowest(x)), 1e-11);
  check_above("the mass does not", change(before, mass(x)), 1e-6);
  check_below("the report has the rest",
              change(before, mass(x) + transfer.GetReport(x).displaced_mass), 1e-14);
}

inline void unconstrained_old_values_keep_their_mass() {
  subject = "a field straight from ProjectCoefficient";
  Host host(fine_square());
  host.derefine(0.1);
  GridFunction &x = host.function(host.h1(1));
  FunctionCoefficient coefficient(droplet);
  x.ProjectCoefficient(coefficient);
  const double before = mass(x);
  Transfer transfer(x);
  host.derefine(0.03);
  transfer.Update();
  check_below("the mass is kept", change(before, mass(x)), 1e-14);
  check_below("the result conforms", nonconformity(x), 1e-14);
}

inline void other_spaces_move_as_under_mfem() {
  subject = "other spaces";
  Host host(fine_square());
  const auto nodes = Ordering::byNODES;
  std::vector<GridFunction *> ours = {&host.function(host.h1(1))};
  std::vector<GridFunction *> stock;
  for (FiniteElementSpace *space :
       {&host.space<ND_FECollection>(1, nodes, 2), &host.space<RT_FECollection>(1, nodes, 1),
        &host.space<L2_FECollection>(1, nodes, 1, BasisType::GaussLegendre,
                                     FiniteElement::INTEGRAL)}) {
    ours.push_back(&host.function(*space));
    stock.push_back(&host.function(*space));
    ours.back()->Randomize(1);
    stock.back()->Randomize(1);
  }
  interpolate(*ours[0], wave);
  const double before = mass(*ours[0]);
  Transfer transfer(ours);
  host.derefine(0.2);
  transfer.Update();
  for (std::size_t i = 0; i < stock.size(); ++i) {
    stock[i]->Update();
    check_below("the values are MFEM's", distance(*ours[i + 1], *stock[i]), 0);
    check("the masses are NaN", std::isnan(transfer.GetReport(*ours[i + 1]).mass_after));
  }
  check_below("the H1 field beside them keeps its mass", change(before, mass(*ours[0])), 1e-14);
}

inline void check_left_to_mfem(FiniteElementSpace &space,
                               const std::function<void()> &change_mesh) {
  GridFunction ours(&space);
  ours.Randomize(1);
  GridFunction stock(ours);
  Transfer transfer(ours);
  change_mesh();
  transfer.Update();
  stock.Update();
  check_below("the values are MFEM's", distance(ours, stock), 0);
  check("the masses are NaN", std::isnan(transfer.GetReport(ours).mass_after));
}

inline void unusual_elements_move_as_under_mfem() {
#if MFEM_VERSION >= 40800  // before, its own update gives undefined values
  subject = "variable order";
  Host host(fine_square(), false);
  FiniteElementSpace &variable = host.h1(1);
  variable.SetElementOrder(0, 2);
  variable.Update(false);
  check_left_to_mfem(variable, [&] { host.refine(0.2); });
#endif
  subject = "serendipity";
  Host squares(box(Element::QUADRILATERAL, 2), false);
  check_left_to_mfem(
      squares.space<H1_FECollection>(1, Ordering::byNODES, 3, BasisType::Serendipity),
      [&] { squares.mesh.UniformRefinement(); });
}

inline void a_change_of_order_moves_as_under_mfem() {
#if MFEM_VERSION >= 40800
  subject = "p-refinement";
  Droplet d;
  Array<pRefinement> raised;
  for (int cell = 0; cell < d.host.mesh.GetNE(); cell += 2) raised.Append(pRefinement(cell, 1));
  d.x.FESpace()->PRefineAndUpdate(raised);
  d.transfer.Update();
  d.stock.Update();
  check_below("the values are MFEM's", distance(d.x, d.stock), 0);
  check_below("raising the order keeps the mass", change(d.before, mass(d.x)), 1e-14);
#endif
}

inline void it_stands_in_for_the_functions_own_update() {
  subject = "as GridFunction::Update()";
  Droplet d(2);
  d.x *= 3;
  d.x.SetTrueVector();
  const Vector unchanged = d.x;
  d.transfer.Update();
  check_below("with no change of the mesh, nothing happens", distance(d.x, unchanged), 0);
  d.transfer.Prepare();
  d.x *= 2;
  d.host.derefine(0.3);
  d.x.FESpace()->Update();
  d.transfer.Update();
  check_below("the values are read last", change(6 * d.before, mass(d.x)), 1e-14);
  const Vector result = d.x;
  d.x.Update();
  check_below("the function is up to date", distance(d.x, result), 0);
  Vector true_values;
  d.x.GetTrueDofs(true_values);
  check_below("and so is its true vector", distance(d.x.GetTrueVector(), true_values), 0);

  subject = "a function in the space of the nodes";
  Host host(coarse_mesh(Element::QUADRILATERAL, Shape::curved));
  host.refine(1);
  GridFunction &v = host.function(*host.mesh.GetNodes()->FESpace());
  interpolate(v, wave);
  const double before = mass(v, 1);
  Transfer transfer(v);
  host.derefine(0.2);
  transfer.Update();
  check_below("the mass is kept", change(before, mass(v, 1)), 1e-14);
}

#endif
