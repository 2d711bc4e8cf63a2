// Uses of the transfer that are drawn at random, beside MFEM's own update.
#ifndef OCTKEEP_TESTS_MFEM_GENERATED_HPP
#define OCTKEEP_TESTS_MFEM_GENERATED_HPP

#include <cstdlib>
#include <random>

#include "judge.hpp"

struct Use {
  enum Calls { plain, idle_first, filled_late, prepared_twice, space_first, call_count };
  enum Change { inject, refine, derefine, change_count };

  explicit Use(unsigned seed) {
    std::mt19937 random(seed);
    const auto below = [&](int count) { return static_cast<int>(random() % count); };
    const std::array types = {Element::SEGMENT,       Element::TRIANGLE,
                              Element::TRIANGLE,      Element::QUADRILATERAL,
                              Element::QUADRILATERAL, Element::QUADRILATERAL,
                              Element::TETRAHEDRON,   Element::HEXAHEDRON};
    type = types[below(types.size())];
    shape = type == Element::SEGMENT ? Shape::affine : Shape(below(5));
    is_parallel = below(3) > 0 && type != Element::SEGMENT;
    is_continuous = below(4) > 0;
    order = (is_continuous ? 1 : 0) + below(type > Element::QUADRILATERAL ? 2 : 3);
    vdim = 1 + below(2);
    ordering = Ordering::Type(below(2));
    calls = Calls(below(call_count));
    change = Change(below(change_count));
    names_wall = below(3) == 0 && is_continuous;
    has_bounds = below(3) == 0 && change == derefine;
    for (double &share : shares) share = 0.1 + 0.001 * below(600);
    text = "seed " + std::to_string(seed) + ":";
    for (const int choice :
         {int(type), int(shape), int(is_parallel), int(is_continuous), order, vdim, int(ordering),
          int(calls), int(change), int(names_wall), int(has_bounds)})
      text += " " + std::to_string(choice);
  }

  Element::Type type;
  Shape shape;
  bool is_parallel;
  bool is_continuous;
  int order;
  int vdim;
  Ordering::Type ordering;
  Calls calls;
  Change change;
  bool names_wall;
  bool has_bounds;                 // automatic ones
  std::array<double, 2> shares{};  // of the cells that are refined at first, and that then change
  std::string text;
};

// A rough field, one that every mesh holds, and one that is constant on the first boundary.
class Fields {
 public:
  enum Sort { rough, held, walled, count };

  Fields(Host &host, FiniteElementSpace &space, const Use &use)
      : use(use), wall(host.mesh.bdr_attributes.Max()) {
    wall = 0;
    wall[0] = 1;
    for (GridFunction *&each : list) each = &host.function(space);
  }

  void fill(double size) {
    const bool is_flat = use.order == 0 || use.shape != Shape::affine;
    interpolate(*list[held],
                [=](const Vector &x, int c) { return size * (2 + c + (is_flat ? 0 : x.Sum())); });
    for (const Sort sort : {rough, walled})
      interpolate(*list[sort], [=](const Vector &x, int c) { return size * wave(x, c + sort); });
    if (!use.is_continuous) return;
    Vector values;
    list[walled]->GetTrueDofs(values);
    values.SetSubVector(on_wall(), 2 * size);
    list[walled]->SetFromTrueDofs(values);
  }

  Array<int> on_wall() const {
    Array<int> dofs;
    list[walled]->FESpace()->GetEssentialTrueDofs(wall, dofs);
    return dofs;
  }

  Vector wall_values() const {
    Vector all;
    Vector values;
    list[walled]->GetTrueDofs(all);
    all.GetSubVector(on_wall(), values);
    return values;
  }

  const Use &use;
  Array<int> wall;
  std::vector<GridFunction *> list = std::vector<GridFunction *>(count);
};

inline void judge_use(const Use &use, const Fields &ours, const Fields &theirs,
                      const std::vector<double> &masses) {
  const bool is_straight = use.shape != Shape::curved;
  for (int sort = 0; sort < Fields::count; ++sort) {
    conform(*theirs.list[sort]);
    if (use.change == Use::inject ||
        (is_straight && (use.change == Use::refine || sort == Fields::held)))
      check_below("field " + std::to_string(sort) + " is MFEM's",
                  distance(*ours.list[sort], *theirs.list[sort]), 1e-11);
    for (int c = 0; c < use.vdim && use.change != Use::inject; ++c)
      check_below("the mass is kept",
                  change(masses[sort * use.vdim + c], mass(*ours.list[sort], c)), 1e-13);
  }
  // Merging periodic triangles, MFEM can count an inner edge to the wall. Bounds may then clip it.
  const bool is_clipped =
      use.has_bounds && use.shape == Shape::periodic && use.type == Element::TRIANGLE;
  if (use.is_continuous && !is_clipped)
    check_below("the wall is MFEM's", distance(ours.wall_values(), theirs.wall_values()), 1e-12);
  if (!use.has_bounds) return;
  check_above("the bounds are those of the values that moved", highest(*ours.list[Fields::rough]),
              1.6);
}

inline void try_use(const Use &use) {
  subject = use.text;
  Host host(coarse_mesh(use.type, use.shape), use.is_parallel);
  host.refine(0.2 + use.shares[0]);
  FiniteElementSpace &space = use.is_continuous ? host.h1(use.order, use.vdim, use.ordering)
                                                : host.l2(use.order, use.vdim, use.ordering);
  Fields ours(host, space, use);
  Fields theirs(host, space, use);
  ours.fill(use.calls == Use::filled_late ? 0.5 : 1);
  theirs.fill(1);
  Transfer transfer(ours.list);
  Transfer::Settings settings;
  if (use.change == Use::inject) settings.scheme = octkeep::Scheme::injection;
  if (use.has_bounds) settings.bounds = octkeep::Bounds::automatic();
  transfer.SetSettings(settings);
  if (use.names_wall) transfer.AddEssentialBoundary(*ours.list[Fields::walled], ours.wall);
  if (use.calls == Use::idle_first) transfer.Update();
  if (use.calls == Use::prepared_twice) transfer.Prepare();
  ours.fill(1);
  std::vector<double> masses;
  for (const GridFunction *each : ours.list)
    for (int c = 0; c < use.vdim; ++c) masses.push_back(mass(*each, c));
  use.change == Use::refine ? host.refine(use.shares[1]) : host.derefine(use.shares[1] / 2);
  if (use.calls == Use::space_first) space.Update();
  transfer.Update();
  for (GridFunction *each : theirs.list) each->Update();
  judge_use(use, ours, theirs, masses);
}

// CHECK_SEEDS says how many.
inline void drawn_uses_agree_with_mfem() {
  const char *asked = std::getenv("CHECK_SEEDS");
  for (unsigned seed = 0; seed < (asked != nullptr ? std::stoul(asked) : 120); ++seed) {
    try {
      try_use(Use(seed));
    } catch (const octkeep::Error &error) {
      check("nothing is refused", false, error.what());
    }
  }
}

#endif
