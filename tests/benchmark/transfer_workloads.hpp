// The workloads: a band of fine cells follows a spherical front, which moves one cell a step.
#pragma once

#include <string>
#include <vector>

enum class Variant {
  plain,
  curved,       // a shell with a spherical manifold, under a quadratic mapping
  cached,       // the same, and octkeep is given a MappingQCache that the host keeps
  five_fields,  // five vectors on one DoFHandler
  bounded,      // within [-1, 1], which the field all but reaches
  local,        // the local scheme
  few_changes,  // the mesh follows only a short piece of the front
  fractions,    // three fields that sum to one, with no bounds
  group,        // the same as a group within [0, 1]
  serial,       // on a plain Triangulation, beside deal.II's class for that
  hp            // degree 1 at the front, and two more degrees further from it
};

struct Workload {
  std::string name;
  int dim;
  unsigned degree;
  int bulk_level;
  int front_level;
  double half_width;  // of the band, in finest cells
  Variant variant = Variant::plain;
  bool runs_by_default = true;
};

inline bool is_curved(const Workload &workload) {
  return workload.variant == Variant::curved || workload.variant == Variant::cached;
}

inline bool has_fractions(const Workload &workload) {
  return workload.variant == Variant::fractions || workload.variant == Variant::group;
}

inline const std::vector<Workload> workloads = {
    {"2d-q1", 2, 1, 5, 12, 8},
    {"2d-q2", 2, 2, 5, 11, 8},
    {"3d-q1", 3, 1, 3, 7, 2.5},
    {"3d-q2", 3, 2, 3, 6, 2.5},
    {"3d-q4", 3, 4, 2, 5, 2},
    {"2d-q2-curved", 2, 2, 3, 10, 8, Variant::curved},
    {"2d-q2-cached", 2, 2, 3, 10, 8, Variant::cached},
    {"3d-q2-cached", 3, 2, 2, 6, 2.5, Variant::cached},
    {"2d-q1-five", 2, 1, 5, 12, 8, Variant::five_fields},
    {"3d-q1-five", 3, 1, 3, 7, 2.5, Variant::five_fields},
    {"2d-q1-bounded", 2, 1, 5, 12, 8, Variant::bounded},
    {"2d-q1-local", 2, 1, 5, 12, 8, Variant::local},
    {"2d-q1-few", 2, 1, 5, 13, 12, Variant::few_changes},
    // The same band at an eighth and at eight times the cells of 2d-q1.
    {"2d-q1-small", 2, 1, 4, 9, 8},
    {"2d-q1-group", 2, 1, 5, 12, 8, Variant::group},
    // Each of these again at ten times the cells.
    {"2d-q1-serial", 2, 1, 4, 9, 8, Variant::serial},
    {"2d-q1-serial-large", 2, 1, 6, 12, 10.6, Variant::serial},
    {"2d-hp", 2, 1, 4, 9, 8, Variant::hp},
    {"2d-hp-large", 2, 1, 6, 12, 10.6, Variant::hp},
    {"2d-q1-large", 2, 1, 6, 15, 8, Variant::plain, false},
    {"3d-q2-curved", 3, 2, 2, 6, 2.5, Variant::curved, false},
    {"3d-q1-bounded", 3, 1, 3, 7, 2.5, Variant::bounded, false},
    {"3d-q1-local", 3, 1, 3, 7, 2.5, Variant::local, false},
    {"3d-q1-group", 3, 1, 3, 7, 2.5, Variant::group, false},
    {"3d-q1-serial", 3, 1, 3, 6, 2.5, Variant::serial, false},
    {"3d-hp", 3, 1, 2, 5, 2.5, Variant::hp, false},
};
