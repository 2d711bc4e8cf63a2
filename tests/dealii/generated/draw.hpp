// One use of a transfer, drawn from a seed.
#pragma once

#include <array>
#include <random>
#include <string>

enum class Domain { cube, sheared, periodic, shell };
enum class Space { q1, q2, q3, dgq, dgp, system, hp, solid };
enum class Values { native, whole, wrapped };
enum class Passed { nothing, hanging, wall };
enum class Change { inject, refine, mix, activate };

// The last six need a class that reads its vectors when the mesh changes.
enum class Order {
  plain,
  moved_back,
  dropped,
  twice,
  unset_hanging,
  ghosts_late,
  filled_late,
  filled_by_signal,
  renumbered,
  for_checkpoint,
  saved_first
};

struct Draw {
  explicit Draw(unsigned seed) : seed(seed) {
    std::mt19937 random(seed);
    const auto below = [&](unsigned count) { return static_cast<unsigned>(random() % count); };
    is_3d = below(6) == 0;
    is_serial = below(4) == 0;
    domain = Domain(below(4));
    space = Space(below(8));
    values = is_3d ? Values::native : Values(below(is_serial ? 2 : 3));
    passed = Passed(below(3));
    change = Change(below(4));
    order = Order(below(is_serial ? 5 : 11));
    averages = below(3) == 0;
    repaints = below(3) == 0;
    solid_degree = is_serial ? 1 + below(2) : below(3);
    make_legal();
  }

  bool has_two_elements() const { return space >= Space::hp; }
  bool is_continuous() const {
    return space != Space::dgq && space != Space::dgp &&
           (space != Space::solid || solid_degree > 0);
  }

  std::string text() const {
    const std::array domains = {"cube", "sheared", "periodic", "shell"};
    const std::array spaces = {"Q1", "Q2", "Q3", "DGQ", "DGP", "system", "hp", "solid"};
    const std::array vectors = {"native", "whole", "wrapped"};
    const std::array constraints = {"nothing", "hanging", "wall"};
    const std::array changes = {"inject", "refine", "mix", "activate"};
    const std::array orders = {"plain",         "moved back",     "dropped",     "twice",
                               "unset hanging", "ghosts late",    "filled late", "filled by signal",
                               "renumbered",    "for checkpoint", "saved first"};
    return "seed " + std::to_string(seed) + (is_3d ? ", 3D" : ", 2D") +
           (is_serial ? ", serial, " : ", ") + domains[int(domain)] + ", " + spaces[int(space)] +
           ", " + vectors[int(values)] + ", passes " + constraints[int(passed)] + ", " +
           changes[int(change)] + ", " + orders[int(order)] + (averages ? ", averages" : "") +
           (repaints ? ", repaints" : "");
  }

  unsigned seed;
  bool is_3d;
  bool is_serial;
  Domain domain;
  Space space;
  Values values;
  Passed passed;
  Change change;
  Order order;
  unsigned solid_degree;  // 0 stands for a discontinuous element
  bool averages;
  bool repaints;  // a wall's id grows to faces that had another

 private:
  // Leaves out what deal.II does not take, or gives no one answer for.
  void make_legal() {
    if (is_3d && space == Space::q3) space = Space::q2;
    if (domain == Domain::shell && (has_two_elements() || is_3d)) domain = Domain::cube;
    if (domain == Domain::periodic && space == Space::hp) domain = Domain::sheared;
    if (change == Change::activate && space != Space::solid) change = Change::mix;
    if (change == Change::inject && space == Space::solid) change = Change::mix;
    if (order == Order::unset_hanging && change == Change::inject) order = Order::plain;
    if (order == Order::saved_first && has_two_elements()) order = Order::twice;
    if (order == Order::moved_back && domain == Domain::shell) order = Order::plain;
    if (domain >= Domain::periodic || !is_continuous()) repaints = false;
    if (passed == Passed::wall &&
        (repaints || domain == Domain::shell || !is_continuous() || space == Space::solid))
      passed = Passed::hanging;
    if (is_serial || values == Values::whole || space == Space::dgp) averages = false;
  }
};
