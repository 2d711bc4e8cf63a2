// The scalar fields of one transfer: their settings and names, which weighs which, and whether the
// plugin or deal.II moves each.
#ifndef OCTKEEP_DEALII_FIELDS_HPP
#define OCTKEEP_DEALII_FIELDS_HPP

#include <algorithm>
#include <cctype>
#include <cstdlib>
#include <deque>
#include <limits>
#include <octkeep/dealii/context.hpp>
#include <octkeep/dealii/elements.hpp>
#include <octkeep/dealii/settings.hpp>
#include <string>
#include <vector>

namespace octkeep::internal {

// The host's calls of set(), of which the last that covers a field counts.
template <int spacedim>
class SettingsTable {
 public:
  static constexpr unsigned all = std::numeric_limits<unsigned>::max();

  void add(const Settings<spacedim> &settings, unsigned component, unsigned vector) {
    const Entry entry = {settings, component, vector};
    const auto is_hidden = [&](const Entry &old) {
      return covers(entry, old.component, old.vector);
    };
    list.erase(std::remove_if(list.begin(), list.end(), is_hidden), list.end());
    list.push_back(entry);
  }

  Settings<spacedim> of(unsigned component, unsigned vector) const {
    for (auto entry = list.rbegin(); entry != list.rend(); ++entry)
      if (covers(*entry, component, vector)) return entry->settings;
    return {};
  }

  void check_range(std::size_t components, std::size_t vectors) const {
    const auto check = [](unsigned index, std::size_t count, const std::string &what) {
      if (index != all && index >= count)
        fail(OCTKEEP_ERROR_SETTING, "set() was called for " + what + " " + std::to_string(index) +
                                        ", but the transfer has " + std::to_string(count) +
                                        ". They count from 0.");
    };
    for (const Entry &entry : list) {
      check(entry.component, components, "component");
      check(entry.vector, vectors, "vector");
    }
  }

 private:
  struct Entry {
    Settings<spacedim> settings;
    unsigned component;
    unsigned vector;
  };

  static bool covers(const Entry &entry, unsigned component, unsigned vector) {
    return (entry.component == all || entry.component == component) &&
           (entry.vector == all || entry.vector == vector);
  }

  std::vector<Entry> list;
};

template <int spacedim>
struct Field {
  Settings<spacedim> settings;
  unsigned source = 0;  // a vector's index; attached cell data follows the vectors
  unsigned component = 0;
  bool is_cell_data = false;
  std::string name;  // unique in the transfer
  const Field *weighted_by = nullptr;
  bool is_weight = false;
  bool by_plugin = true;
  octkeep_function weight{};
  std::vector<octkeep_function> invariants;
};

inline bool environment_asks_for_injection() {
  const char *text = std::getenv("OCTKEEP_SCHEME");
  if (text == nullptr) return false;
  std::string word;
  for (const unsigned char letter : std::string(text))
    if (std::isalpha(letter) != 0) word += static_cast<char>(std::tolower(letter));
  return word == "injection";
}

template <int spacedim>
bool is_injected(const Field<spacedim> &field) {
  return field.settings.scheme == Scheme::injection;
}

// Whether a conserved integral would be wrong if the field's constraints were not known.
template <int spacedim>
bool needs_constraints(const Field<spacedim> &field) {
  return field.by_plugin && !field.is_cell_data && (field.is_weight || !is_injected(field));
}

// All of an octkeep_field but its space and values.
template <int spacedim>
octkeep_field field_of(const Field<spacedim> &field) {
  const Settings<spacedim> &settings = field.settings;
  auto result = sized<octkeep_field>();
  result.name = field.name.c_str();
  result.scheme = static_cast<std::int32_t>(settings.scheme);
  result.max_iterations = settings.max_iterations;
  result.rtol = settings.rtol;
  result.layers = settings.layers;
  result.bounds = settings.bounds.kind;
  result.lower = settings.bounds.lower;
  result.upper = settings.bounds.upper;
  result.weight = field.weight;
  if (field.weighted_by != nullptr) result.weight_field = field.weighted_by->name.c_str();
  result.invariants = field.invariants.data();
  result.invariant_count = static_cast<std::int32_t>(field.invariants.size());
  result.moments = settings.first_moments ? OCTKEEP_MOMENTS_FIRST : OCTKEEP_MOMENTS_NONE;
  result.quadrature_points = settings.quadrature_points;
  result.fine_quadrature_points = settings.fine_quadrature_points;
  return result;
}

template <int spacedim>
class Fields {
 public:
  explicit Fields(Context &context) : context(context) {}

  auto begin() const { return list.begin(); }
  auto end() const { return list.end(); }

  void add(const Settings<spacedim> &settings, unsigned source, unsigned component,
           bool is_cell_data) {
    Field<spacedim> &field = list.emplace_back();
    field.settings = settings;
    if (settings.scheme == Scheme::from_environment && environment_asks_for_injection())
      field.settings.scheme = Scheme::injection;
    field.source = source;
    field.component = component;
    field.is_cell_data = is_cell_data;
    if (settings.weight.value) field.weight = bind(field.settings.weight);
    for (const auto &invariant : field.settings.invariants) {
      if (!invariant.value) fail(OCTKEEP_ERROR_SETTING, "an invariant has no function.");
      field.invariants.push_back(bind(invariant));
    }
  }

  // Call after the last add().
  void resolve(const std::vector<Element> &elements) {
    for (auto &field : list) field.name = unique_name(field);
    for (auto &field : list)
      if (!field.settings.weight_field.empty()) {
        Field<spacedim> &weight = weight_of(field);
        weight.is_weight = true;
        field.weighted_by = &weight;
      }
    for (auto &field : list)
      if (!field.is_cell_data) route(field, elements[field.component]);
  }

  // Takes over the settings that may change while the transfer is open.
  void update(const SettingsTable<spacedim> &settings) {
    for (auto &field : list) {
      if (field.is_cell_data) continue;
      const Settings<spacedim> now = settings.of(field.component, field.source);
      if (now.scheme != Scheme::from_environment) {
        if (!field.by_plugin && now.scheme != Scheme::injection)
          fail(OCTKEEP_ERROR_SETTING, "field \"" + field.name +
                                          "\" was prepared for deal.II's own "
                                          "injection. Choose its scheme before the mesh changes.");
        field.settings.scheme = now.scheme;
      }
      field.settings.bounds = now.bounds;
      field.settings.rtol = now.rtol;
      field.settings.max_iterations = now.max_iterations;
      field.settings.layers = now.layers;
    }
  }

 private:
  struct Callback {
    const PositionFunction<spacedim> &function;
    Context &context;
  };

  static double evaluate(void *user, const double *x) {
    const Callback &callback = *static_cast<const Callback *>(user);
    dealii::Point<spacedim> point;
    for (unsigned d = 0; d < spacedim; ++d) point[d] = x[d];
    return callback.context.guard(std::numeric_limits<double>::quiet_NaN(),
                                  [&] { return callback.function.value(point); });
  }

  octkeep_function bind(const PositionFunction<spacedim> &function) {
    callbacks.push_back({function, context});
    return {evaluate, &callbacks.back(), function.degree, 0};
  }

  std::string unique_name(const Field<spacedim> &field) const {
    const std::string &given = field.settings.name;
    const auto is_namesake = [&](const auto &other) { return other.settings.name == given; };
    if (!given.empty() && std::count_if(list.begin(), list.end(), is_namesake) == 1) return given;
    return (given.empty() ? "" : given + ".") + (field.is_cell_data ? "data" : "vector") +
           std::to_string(field.source) + ".component" + std::to_string(field.component);
  }

  Field<spacedim> &weight_of(const Field<spacedim> &field) {
    const std::string &wanted = field.settings.weight_field;
    std::vector<Field<spacedim> *> anywhere;
    std::vector<Field<spacedim> *> alongside;
    for (auto &other : list) {
      if (other.settings.name != wanted) continue;
      anywhere.push_back(&other);
      if (other.source == field.source) alongside.push_back(&other);
    }
    const auto &found = alongside.empty() ? anywhere : alongside;
    if (found.size() != 1)
      fail(OCTKEEP_ERROR_SETTING, "field \"" + field.name + "\" is weighted by \"" + wanted +
                                      "\", which names " + std::to_string(found.size()) +
                                      " fields. Give that Settings::name to exactly one.");
    return *found.front();
  }

  // deal.II's injection is nodal for FE_Q alone, so for other elements it is left to deal.II.
  static void route(Field<spacedim> &field, const Element &element) {
    field.by_plugin = is_continuous(element) || field.is_weight || !is_injected(field);
    if (field.by_plugin && !element.supported)
      fail(OCTKEEP_ERROR_UNSUPPORTED,
           "field \"" + field.name + "\" uses " + element.name +
               ", which can be neither conserved nor a weight; FE_Q, FE_DGQ and FE_DGP can. To "
               "have deal.II move it, set() Scheme::injection for component " +
               std::to_string(field.component) + ".");
  }

  Context &context;
  // Deques, because the plugin holds pointers to the elements.
  std::deque<Field<spacedim>> list;
  std::deque<Callback> callbacks;
};

}  // namespace octkeep::internal

#endif
