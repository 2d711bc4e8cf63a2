// The scalar fields of one transfer: their names and groups, which weighs which, and whether the
// plugin or deal.II moves each.
#ifndef OCTKEEP_DEALII_FIELDS_HPP
#define OCTKEEP_DEALII_FIELDS_HPP

#include <algorithm>
#include <cctype>
#include <cstdlib>
#include <deque>
#include <octkeep/cxx/field.hpp>
#include <octkeep/cxx/settings_table.hpp>
#include <octkeep/dealii/elements.hpp>
#include <octkeep/dealii/settings.hpp>
#include <string>
#include <vector>

namespace octkeep::internal {

template <int spacedim>
using Field = BasicField<dealii::Point<spacedim>>;
template <int spacedim>
using PluginField = BasicPluginField<dealii::Point<spacedim>>;
template <int spacedim>
using SettingsOfFields = SettingsTable<dealii::Point<spacedim>>;

inline bool environment_asks_for_injection() {
  const char *text = std::getenv("OCTKEEP_SCHEME");
  if (text == nullptr) return false;
  std::string word;
  for (const unsigned char letter : std::string(text))
    if (std::isalpha(letter) != 0) word += static_cast<char>(std::tolower(letter));
  return word == "injection";
}

template <int spacedim>
class Fields {
 public:
  auto begin() const { return list.begin(); }
  auto end() const { return list.end(); }

  bool any_moved_by_plugin() const {
    return std::any_of(begin(), end(), [](const auto &field) { return field.by_plugin; });
  }
  bool any_moved_by_stock() const {
    return std::any_of(begin(), end(), [](const auto &field) { return !field.by_plugin; });
  }

  void add(const Origin &origin, const Settings<spacedim> &settings) {
    for (const auto &invariant : settings.invariants)
      if (!invariant.value) fail(OCTKEEP_ERROR_SETTING, "an invariant has no function.");
    Field<spacedim> &field = list.emplace_back();
    static_cast<Origin &>(field) = origin;
    field.settings = settings;
    if (settings.scheme == Scheme::from_environment && environment_asks_for_injection())
      field.settings.scheme = Scheme::injection;
  }

  // Call after the last add().
  void resolve_names() {
    for (auto &field : list) field.name = unique_name(field);
    for (auto &field : list) field.group = unique_group(field);
    for (auto &field : list) {
      if (!field.group.empty())
        field.group_size = count([&](const auto &other) { return other.group == field.group; });
      if (field.settings.weight_field.empty()) continue;
      Field<spacedim> &weight = weight_of(field);
      weight.is_weight = true;
      field.weighted_by = &weight;
    }
  }

  // Gives each field to the plugin or to deal.II, or refuses it. `obstacle` says why the plugin can
  // take no field on this mesh, unless it is empty.
  void assign(const std::vector<Element> &elements, const std::string &obstacle,
              const Context &context) {
    for (auto &field : list) {
      if (!field.is_cell_data)
        assign(field, elements[field.component], obstacle, context);
      else if (!obstacle.empty())
        fail(OCTKEEP_ERROR_UNSUPPORTED, "attached cell data cannot be transferred: " + obstacle +
                                            ". Use deal.II's CellDataTransfer.");
    }
  }

  // Takes over the settings that may change while the transfer is open.
  void update(const SettingsOfFields<spacedim> &settings) {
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
      field.settings.admissible = now.admissible;
      field.settings.bounds = now.bounds;
      field.settings.rtol = now.rtol;
      field.settings.max_iterations = now.max_iterations;
      field.settings.layers = now.layers;
    }
  }

 private:
  template <class Condition>
  std::size_t count(const Condition &condition) const {
    return static_cast<std::size_t>(std::count_if(begin(), end(), condition));
  }

  static std::string source_name(const Origin &origin) {
    return (origin.is_cell_data ? "data" : "vector") + std::to_string(origin.source);
  }

  std::string unique_name(const Field<spacedim> &field) const {
    const std::string &given = field.settings.name;
    const auto is_namesake = [&](const auto &other) { return other.settings.name == given; };
    if (!given.empty() && count(is_namesake) == 1) return given;
    return (given.empty() ? "" : given + ".") + source_name(field) + ".component" +
           std::to_string(field.component) + (field.part == 1 ? ".imaginary" : "");
  }

  // The time levels of a system are a group each, while scalar vectors form one together.
  std::string unique_group(const Field<spacedim> &field) const {
    const std::string &given = field.settings.group;
    if (given.empty()) return given;
    bool spans_components = false;
    bool spans_sources = false;
    const Field<spacedim> *previous = nullptr;
    for (const auto &member : list) {
      if (member.settings.group != given) continue;
      if (previous != nullptr && previous->source != member.source)
        spans_sources = true;
      else if (previous != nullptr && previous->component != member.component)
        spans_components = true;
      previous = &member;
    }
    return spans_components && spans_sources ? given + "." + source_name(field) : given;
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

  static void assign(Field<spacedim> &field, const Element &element, const std::string &obstacle,
                     const Context &context) {
    if (!element.has_mass && field.settings.scheme == Scheme::from_environment) {
      field.settings.scheme = Scheme::injection;
      context.warn(element.name +
                   " has no mass to keep, so deal.II's own SolutionTransfer moves it. To say that "
                   "this is meant, set() Scheme::injection for its components.");
    }
    // deal.II's injection is nodal for FE_Q alone, so for other elements it is left to deal.II.
    field.by_plugin = affects_mass(field) || (obstacle.empty() && is_continuous(element));
    if (!field.by_plugin || (obstacle.empty() && element.supported)) return;
    const std::string reason = obstacle.empty()
                                   ? "it uses " + element.name + ", and not FE_Q, FE_DGQ or FE_DGP"
                                   : obstacle;
    fail(OCTKEEP_ERROR_UNSUPPORTED,
         "field \"" + field.name + "\" cannot be conserved, be a weight or join a group: " +
             reason + ". To have deal.II move it, set() Scheme::injection for component " +
             std::to_string(field.component) + ", with no group.");
  }

  std::deque<Field<spacedim>> list;  // whose elements stay in place
};

}  // namespace octkeep::internal

#endif
