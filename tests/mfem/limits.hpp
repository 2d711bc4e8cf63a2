// Groups, admissible states, and bounds between the nodes.
#ifndef OCTKEEP_TESTS_MFEM_LIMITS_HPP
#define OCTKEEP_TESTS_MFEM_LIMITS_HPP

#include "features.hpp"

inline void fractions_keep_their_sum() {
  for (const bool is_continuous : {true, false}) {
    subject = is_continuous ? "a group in H1" : "a group in L2";
    Host host(fine_square(Element::TRIANGLE));
    host.scatter();
    GridFunction &y = host.function(is_continuous ? host.h1(1, 3) : host.l2(1, 3));
    interpolate(y, [](const Vector &at, int c) {
      const double inside = droplet(at);
      const double left = at[0] < 0.4 ? 1 : 0;
      return c == 0 ? inside : (1 - inside) * (c == 1 ? left : 1 - left);
    });
    const std::array<double, 3> before = {mass(y, 0), mass(y, 1), mass(y, 2)};
    Transfer transfer(y);
    Transfer::Settings fractions;
    fractions.group = "species";
    fractions.bounds = octkeep::Bounds::between(0, 1);
    transfer.SetSettings(y, fractions);
    host.derefine(0.3);
    transfer.Update();
    const int count = y.Size() / 3;
    double gap = 0;
    for (int i = 0; i < count; ++i)
      gap = std::max(gap, std::abs(y[i] + y[i + count] + y[i + 2 * count] - 1));
    check_below("the fractions sum to one", gap, 1e-12);
    check_below("each is in its bounds", std::max(highest(y) - 1, -lowest(y)), 1e-14);
    for (int c = 0; c < 3; ++c)
      check_below("each keeps its mass", change(before[c], mass(y, c)), 1e-14);
  }
}

// The state is density, momentum and energy, in three GridFunctions.
inline double least_pressure(bool is_limited) {
  Host host(fine_square());
  FiniteElementSpace &space = host.h1(1);
  GridFunction &rho = host.function(space);
  GridFunction &m = host.function(space);
  GridFunction &e = host.function(space);
  interpolate(rho, [](const Vector &, int) { return 1.0; });
  interpolate(m, [](const Vector &at, int) { return 3 * droplet(at); });
  interpolate(e, [](const Vector &at, int) { return 0.01 + 4.5 * std::pow(droplet(at), 2); });
  const std::array<double, 2> before = {mass(m), mass(e)};
  Transfer transfer({&rho, &m, &e});
  Transfer::Settings gas;
  gas.group = "gas";
  gas.admissible = [](const auto &u) { return u[2] - 0.5 * u[1] * u[1] / u[0]; };
  if (is_limited) transfer.SetSettings(gas);
  host.derefine(0.3);
  transfer.Update();
  check_below("momentum is kept", change(before[0], mass(m)), 1e-14);
  check_below("energy is kept", change(before[1], mass(e)), 1e-14);
  Vector pressure(e.Size());
  for (int i = 0; i < e.Size(); ++i) pressure[i] = e[i] - 0.5 * m[i] * m[i] / rho[i];
  return lowest(pressure);
}

inline void a_state_stays_admissible() {
  subject = "an admissible function";
  check_below("the plain projection leaves the set", least_pressure(false), -0.01);
  check_above("the limited one stays in it", least_pressure(true), -1e-13);
}

inline void automatic_bounds_do_not_creep() {
  subject = "automatic bounds at order 2";
  Host host(fine_square());
  GridFunction &y = host.function(host.h1(2));
  interpolate(y, [](const Vector &at, int) { return droplet(at) > 0.5 ? 1.0 : 0.0; });
  for (int round = 0; round < 3; ++round) {
    Transfer transfer(y);
    Transfer::Settings settings;
    settings.bounds = octkeep::Bounds::automatic();
    transfer.SetSettings(settings);
    host.derefine(0.3);
    transfer.Update();
    Vector free;
    y.GetTrueDofs(free);
    check_below("the true DoFs stay in the first range", std::max(highest(free) - 1, -lowest(free)),
                1e-14);
    if (round == 0) check_above("hanging DoFs do not", std::max(highest(y) - 1, -lowest(y)), 1e-3);
  }
}

inline void bounds_hold_everywhere() {
  for (const auto type : {Element::QUADRILATERAL, Element::TRIANGLE}) {
    subject = "bounds everywhere on type " + std::to_string(type);
    Droplet d(2, type);
    // Taken from a linear field, the old one is in bounds everywhere.
    GridFunction &linear = d.host.function(d.host.h1(1));
    interpolate(linear, [](const Vector &at, int) { return droplet(at); });
    d.x.ProjectGridFunction(linear);
    const double before = mass(d.x);
    Transfer::Settings settings;
    settings.bounds = octkeep::Bounds::between(0, 1).everywhere();
    d.transfer.SetSettings(settings);
    d.derefine();
    double excess = 0;
    for_each_point(d.x, 8, [&](int cell, auto &, const auto &point, double) {
      excess = std::max(excess, std::abs(d.x.GetValue(cell, point) - 0.5) - 0.5);
    });
    check_below("they hold between the nodes", excess, 1e-13);
    check_below("the mass is kept", change(before, mass(d.x)), 1e-14);
  }
}

#endif
