// One scalar field of a transfer, and its settings in the plugin's form.
#ifndef OCTKEEP_CXX_FIELD_HPP
#define OCTKEEP_CXX_FIELD_HPP

#include <limits>
#include <octkeep/cxx/context.hpp>
#include <octkeep/cxx/settings.hpp>
#include <string>
#include <vector>

namespace octkeep::internal {

// From x, y, z. An adapter specializes this if its class is not a plain array of coordinates.
template <class Position>
Position position_at(const double *x) {
  Position position{};
  for (unsigned d = 0; d < sizeof position / sizeof *x; ++d) position[d] = x[d];
  return position;
}

// Where the host keeps a field.
struct Origin {
  unsigned source = 0;  // a vector's index; attached cell data follows the vectors
  unsigned component = 0;
  unsigned part = 0;  // 1 for the imaginary part of a complex vector
  bool is_cell_data = false;
};

template <class Position>
struct BasicField : Origin {
  BasicSettings<Position> settings;
  std::string name;   // unique in the transfer
  std::string group;  // the same, or empty
  std::size_t group_size = 1;
  const BasicField *weighted_by = nullptr;
  bool is_weight = false;
  bool by_plugin = true;  // or by the host library's own transfer
};

template <class Position>
bool is_injected(const BasicField<Position> &field) {
  return field.settings.scheme == Scheme::injection;
}

// Whether a conserved integral, its own or another field's, depends on the field.
template <class Position>
bool affects_mass(const BasicField<Position> &field) {
  return !is_injected(field) || field.is_weight || !field.group.empty() ||
         field.settings.admissible;
}

// An octkeep_field but for its space and values, with the host's functions made safe to call from
// C. The field and the context must outlive it, and it must stay in place until the transfer ends.
template <class Position>
class BasicPluginField {
 public:
  BasicPluginField(const BasicField<Position> &field, Context &context)
      : field(field), context(context), weight{field.settings.weight, context} {
    for (const auto &invariant : field.settings.invariants)
      invariants.push_back({invariant, context});
    for (Callback &invariant : invariants) bound_invariants.push_back(bind(invariant));
  }
  BasicPluginField(const BasicPluginField &) = delete;
  BasicPluginField &operator=(const BasicPluginField &) = delete;
  ~BasicPluginField() = default;

  const BasicField<Position> &operator*() const { return field; }
  const BasicField<Position> *operator->() const { return &field; }

  octkeep_field describe() {
    const BasicSettings<Position> &settings = field.settings;
    auto result = sized<octkeep_field>();
    result.name = field.name.c_str();
    result.scheme = static_cast<std::int32_t>(settings.scheme);
    result.max_iterations = settings.max_iterations;
    result.rtol = settings.rtol;
    result.layers = settings.layers;
    result.bounds = settings.bounds.kind;
    result.lower = settings.bounds.lower;
    result.upper = settings.bounds.upper;
    result.bounds_at = settings.bounds.at;
    result.displaced_mass = static_cast<std::int32_t>(settings.displaced_mass);
    if (settings.weight.value) result.weight = bind(weight);
    if (field.weighted_by != nullptr) result.weight_field = field.weighted_by->name.c_str();
    result.invariants = bound_invariants.data();
    result.invariant_count = static_cast<std::int32_t>(bound_invariants.size());
    result.moments = settings.first_moments ? OCTKEEP_MOMENTS_FIRST : OCTKEEP_MOMENTS_NONE;
    result.quadrature_points = settings.quadrature_points;
    result.fine_quadrature_points = settings.fine_quadrature_points;
    if (!field.group.empty()) result.group = field.group.c_str();
    if (settings.admissible) result.admissible = {evaluate_state, this};
    return result;
  }

 private:
  static constexpr double failure = std::numeric_limits<double>::quiet_NaN();

  struct Callback {
    const BasicPositionFunction<Position> &function;
    Context &context;
  };

  static octkeep_function bind(Callback &callback) {
    return {evaluate_at, &callback, callback.function.degree, 0};
  }

  static double evaluate_at(void *user, const double *x) {
    const Callback &callback = *static_cast<const Callback *>(user);
    return callback.context.guard(
        failure, [&] { return callback.function.value(position_at<Position>(x)); });
  }

  static double evaluate_state(void *user, const double *values) {
    const BasicPluginField &self = *static_cast<const BasicPluginField *>(user);
    const Admissible &admissible = self.field.settings.admissible;
    return self.context.guard(failure, [&] {
      return admissible ? admissible({values, self.field.group_size}) : 1;
    });
  }

  const BasicField<Position> &field;
  Context &context;
  Callback weight;
  std::vector<Callback> invariants;
  std::vector<octkeep_function> bound_invariants;
};

}  // namespace octkeep::internal

#endif
