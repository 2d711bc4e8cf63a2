// What an old field's values on the boundary show: whether it is constant on each wall, and whether
// it agrees across the periodic faces.
#ifndef OCTKEEP_DEALII_OCTREE_TRACES_HPP
#define OCTKEEP_DEALII_OCTREE_TRACES_HPP

#include <deal.II/base/polynomial.h>
#include <deal.II/base/quadrature_lib.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <octkeep/cxx/collective.hpp>
#include <octkeep/dealii/elements.hpp>
#include <octkeep/dealii/octree/boundary.hpp>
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

inline Interval sample_variation(const double *values, std::size_t count, double tolerance) {
  Interval seen;
  if (count == 0) return seen;
  seen.include(values[0]);
  const double limit = tolerance * std::abs(values[0]);
  for (const std::size_t step : {61U, 1U})  // most fields show that they vary in the first pass
    for (std::size_t i = 0; i < count; i += step)
      if (std::abs(values[i] - values[0]) > 2 * limit) {
        seen.include(values[i]);
        return seen;
      }
  return seen;
}

// The integrals of the basis functions over a unit face, in the order of face_nodes().
inline std::vector<double> face_integrals(unsigned dim, const std::vector<double> &nodes) {
  std::vector<dealii::Point<1>> points;
  points.reserve(nodes.size());
  for (const double x : nodes) points.emplace_back(x);
  const dealii::QGauss<1> rule(static_cast<unsigned>(nodes.size()));
  std::vector<double> line;
  for (const auto &basis : dealii::Polynomials::generate_complete_Lagrange_basis(points)) {
    double &integral = line.emplace_back(0);
    for (unsigned q = 0; q < rule.size(); ++q)
      integral += rule.weight(q) * basis.value(rule.point(q)[0]);
  }
  if (dim == 2) return line;
  std::vector<double> square;
  for (const double a : line)
    for (const double b : line) square.push_back(a * b);
  return square;
}

// Of a continuous field on this rank's leaves, in a vector whose numbers have this `epsilon`.
inline Traces read_traces(unsigned dim, const Boundary &boundary, const Element &element,
                          const octkeep_field &field, double epsilon) {
  Traces traces;
  traces.anywhere =
      sample_variation(field.values, field.space->dof_count, uniform_tolerance(epsilon));
  traces.on_walls.resize(boundary.wall_count);
  const auto nodes = face_nodes(dim, static_cast<unsigned>(element.nodes.size()));
  const std::vector<double> integrals =
      boundary.is_periodic ? face_integrals(dim, element.nodes) : std::vector<double>();
  const std::size_t per_cell = element.positions.size();
  for (const Boundary::Face &face : boundary.faces) {
    const std::int32_t *dofs = field.space->cell_dofs + face.leaf * per_cell;
    const std::vector<unsigned> &on_face = nodes[face.number];
    if (face.wall != Boundary::periodic) {
      Interval &wall = traces.on_walls[static_cast<std::size_t>(face.wall)];
      for (const unsigned node : on_face) wall.include(field.values[dofs[node]]);
      continue;
    }
    double mean = 0;
    double magnitude = 0;
    for (std::size_t k = 0; k < on_face.size(); ++k)
      mean += integrals[k] * field.values[dofs[on_face[k]]];
    for (std::size_t k = 0; k < per_cell; ++k)
      magnitude = std::max(magnitude, std::abs(field.values[dofs[k]]));
    const long double weight = face.weight;
    traces.jump += weight * mean;
    traces.jump_scale += weight * magnitude * weight * magnitude;
  }
  return traces;
}

// Collective. Where ranks disagree on the walls, the result has none.
inline std::vector<Traces> merge_traces(MPI_Comm comm, const Boundary &boundary,
                                        std::vector<Traces> fields) {
  const bool has_walls = is_same_on_all_ranks(comm, boundary.coarse_faces);
  std::vector<Interval *> intervals;
  std::vector<long double> sums;
  for (Traces &traces : fields) {
    traces.on_walls.resize(has_walls ? boundary.wall_count : 0);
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
