// What a C++ host may choose for a field. The members are those of octkeep_field.
#ifndef OCTKEEP_CXX_SETTINGS_HPP
#define OCTKEEP_CXX_SETTINGS_HPP

#include <octkeep/octkeep.h>

#include <cstdint>
#include <functional>
#include <limits>
#include <octkeep/cxx/admissible.hpp>
#include <string>
#include <vector>

namespace octkeep {

enum class Scheme : std::int32_t {
  from_environment = OCTKEEP_SCHEME_DEFAULT,
  conservative = OCTKEEP_SCHEME_CONSERVATIVE,
  injection = OCTKEEP_SCHEME_INJECTION,
  local = OCTKEEP_SCHEME_LOCAL
};

// What becomes of the mass that comes or goes because cells change their shapes.
enum class DisplacedMass : std::int32_t {
  from_environment = OCTKEEP_DISPLACED_DEFAULT,
  keep = OCTKEEP_DISPLACED_KEEP,
  leave = OCTKEEP_DISPLACED_LEAVE
};

// Default-constructed, it leaves the entry to OCTKEEP_BOUNDS.
struct Bounds {
  static Bounds none() { return {OCTKEEP_BOUNDS_NONE, 0, 0}; }
  // The range of the old field's nodal values.
  static Bounds automatic() { return {OCTKEEP_BOUNDS_AUTO, 0, 0}; }
  static Bounds between(double lower, double upper) { return {OCTKEEP_BOUNDS_GIVEN, lower, upper}; }
  static Bounds at_least(double lower) {
    return between(lower, std::numeric_limits<double>::infinity());
  }
  static Bounds at_most(double upper) {
    return between(-std::numeric_limits<double>::infinity(), upper);
  }

  // The same bounds, to hold at every point of every cell, or at the unconstrained nodes alone.
  [[nodiscard]] Bounds everywhere() const { return {kind, lower, upper, OCTKEEP_AT_EVERYWHERE}; }
  [[nodiscard]] Bounds at_nodes() const { return {kind, lower, upper, OCTKEEP_AT_NODES}; }

  std::int32_t kind = OCTKEEP_BOUNDS_DEFAULT;
  double lower = 0;
  double upper = 0;
  std::int32_t at = OCTKEEP_AT_DEFAULT;
};

// `Position` is the host library's class for a point.
template <class Position>
struct BasicPositionFunction {
  std::function<double(const Position &)> value;
  // Integrals are exact if it is a polynomial up to this degree. Zero means 3.
  int degree = 0;
};

// A zero or empty member means the default, which the environment may set.
template <class Position>
struct BasicSettings {
  // For messages, the log and another field's `weight_field`.
  std::string name;

  // These are read again by interpolate(), so a second attempt may change them.
  Scheme scheme = Scheme::from_environment;
  Bounds bounds;
  double rtol = 0;
  int max_iterations = 0;
  int layers = 0;

  // The mass is the integral of w u, where w is the product of `weight` and of the field whose
  // name is `weight_field`. A field of the same vector is preferred to others of that name.
  BasicPositionFunction<Position> weight;
  std::string weight_field;
  // Also conserve the integral of g w u for each function g, and for each coordinate.
  std::vector<BasicPositionFunction<Position>> invariants;
  bool first_moments = false;
  // Gauss points in each direction, when the mass is to be the host's own quadrature sum; and the
  // same for the old cells that merge.
  int quadrature_points = 0;
  int fine_quadrature_points = 0;

  // Fields with the same group are limited together, and keep the linear relations among them.
  // Where a vector has several components in it, each vector's components form a group of their
  // own. Otherwise the group runs across the vectors.
  std::string group = {};
  // A concave function of the group's values, in the order of its components or vectors, that
  // must not be negative. That of the first member which has one counts. A field that has one and
  // no group is a group of its own.
  Admissible admissible = {};

  DisplacedMass displaced_mass = DisplacedMass::from_environment;
};

}  // namespace octkeep

#endif
