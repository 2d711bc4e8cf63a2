// What an old field's values on the boundary show: whether it is constant on each wall, and whether
// it agrees across the periodic faces.
#ifndef OCTKEEP_DEALII_BOUNDARY_TRACES_HPP
#define OCTKEEP_DEALII_BOUNDARY_TRACES_HPP

#include <algorithm>
#include <cmath>
#include <limits>
#include <octkeep/cxx/collective.hpp>
#include <octkeep/dealii/boundary/faces.hpp>
#include <octkeep/dealii/elements.hpp>
#include <vector>

namespace octkeep::internal {

class Interval {
 public:
  Interval() = default;
  Interval(double lowest, double highest) : low(lowest), high(highest) {}

  void include(double value) {
    low = std::min(low, value);
    high = std::max(high, value);
  }
  double lowest() const { return low; }
  double highest() const { return high; }
  bool is_point(double tolerance) const {
    return low <= high && high - low <= tolerance * std::max(std::abs(low), std::abs(high));
  }

 private:
  double low = std::numeric_limits<double>::infinity();
  double high = -std::numeric_limits<double>::infinity();
};

struct Traces {
  Interval anywhere;  // enough of the values to tell whether the field is uniform
  std::vector<Interval> on_walls;
  // The sum over the periodic faces of their weight times the field's mean on them, which cancels
  // if the field is periodic; and the sum of the squares of its terms' magnitudes. So no value is
  // needed from the other side, and the faces' orientation does not matter.
  long double jump = 0;
  long double jump_scale = 0;
};

// Up to this relative variation a field counts as uniform.
inline double uniform_tolerance(double epsilon) { return std::max(1e-10, 64 * epsilon); }

// value(i) for i < count.
template <class Value>
Interval sample_variation(std::size_t count, const Value &value, double tolerance) {
  Interval seen;
  if (count == 0) return seen;
  const double first = value(0);
  seen.include(first);
  for (const std::size_t step : {61U, 1U})  // most fields show that they vary in the first pass
    for (std::size_t i = 0; i < count; i += step)
      if (std::abs(value(i) - first) > 2 * tolerance * std::abs(first)) {
        seen.include(value(i));
        return seen;
      }
  return seen;
}

// A function that is no part of the constant counts as a variation about the others.
template <class Coefficient>
void include_face(const std::vector<unsigned> &functions, const std::vector<double> &constant,
                  const Coefficient &coefficient, Interval &wall) {
  double level = 0;
  for (const unsigned k : functions)
    if (constant[k] != 0) wall.include(level = coefficient(k) / constant[k]);
  for (const unsigned k : functions)
    if (constant[k] == 0) wall.include(level + coefficient(k));
}

template <class Coefficient>
void include_periodic_face(const std::vector<double> &integrals, long double weight,
                           const Coefficient &coefficient, Traces &traces) {
  double integral = 0;
  double magnitude = 0;
  for (unsigned k = 0; k < integrals.size(); ++k) {
    integral += integrals[k] * coefficient(k);
    magnitude = std::max(magnitude, std::abs(coefficient(k)));
  }
  traces.jump += weight * integral;
  traces.jump_scale += weight * magnitude * weight * magnitude;
}

// Of a continuous component on this rank, in a vector whose numbers have this `epsilon`.
inline Traces read_traces(const Boundary &boundary, const Numbering &numbering, unsigned component,
                          const double *array, double epsilon) {
  const std::int32_t *locals =
      numbering.is_scalar() ? nullptr : numbering.locals_of(component).data();
  const auto at_node = [=](std::size_t i) {
    return locals != nullptr ? array[locals[i]] : array[i];
  };
  Traces traces;
  traces.anywhere =
      sample_variation(numbering.space(component).dof_count, at_node, uniform_tolerance(epsilon));
  traces.on_walls.resize(boundary.walls.size());
  for (const Boundary::Face &face : boundary.faces) {
    const Basis &basis = numbering.element(component).bases[face.fe_index];
    const FaceTable &table = boundary.tables[component][face.fe_index];
    const auto coefficient = [&](unsigned k) {
      return array[boundary.dofs[face.first_dof + basis.positions[k]]];
    };
    if (basis.size() == 0) continue;
    if (face.is_periodic)
      include_periodic_face(table.integrals[face.number], face.weight, coefficient, traces);
    else
      include_face(basis.on_face[face.number], table.constant, coefficient,
                   traces.on_walls[boundary.wall_of(face.id)]);
  }
  return traces;
}

// Collective.
inline std::vector<Traces> merge_traces(MPI_Comm comm, const Boundary &boundary,
                                        std::vector<Traces> fields) {
  std::vector<Interval *> intervals;
  std::vector<long double> sums;
  for (Traces &traces : fields) {
    traces.on_walls.resize(boundary.walls.size());
    intervals.push_back(&traces.anywhere);
    for (Interval &wall : traces.on_walls) intervals.push_back(&wall);
    sums.insert(sums.end(), {traces.jump, traces.jump_scale});
  }
  std::vector<double> ends;
  for (const Interval *interval : intervals)
    ends.insert(ends.end(), {-interval->lowest(), interval->highest()});
  MPI_Allreduce(MPI_IN_PLACE, ends.data(), static_cast<int>(ends.size()), MPI_DOUBLE, MPI_MAX,
                comm);
  if (boundary.is_periodic)
    MPI_Allreduce(MPI_IN_PLACE, sums.data(), static_cast<int>(sums.size()), MPI_LONG_DOUBLE,
                  MPI_SUM, comm);
  for (std::size_t i = 0; i < intervals.size(); ++i)
    *intervals[i] = {-ends[2 * i], ends[2 * i + 1]};
  for (std::size_t f = 0; f < fields.size(); ++f) {
    fields[f].jump = sums[2 * f];
    fields[f].jump_scale = sums[2 * f + 1];
  }
  return fields;
}

}  // namespace octkeep::internal

#endif
