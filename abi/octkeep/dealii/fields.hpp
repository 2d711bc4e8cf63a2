// The scalar fields of one transfer, and whether the plugin or deal.II moves each.
#ifndef OCTKEEP_DEALII_FIELDS_HPP
#define OCTKEEP_DEALII_FIELDS_HPP

#include <algorithm>

#include <octkeep/cxx/field_list.hpp>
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

inline bool has_automatic_bounds(const Bounds &bounds, const Context &context) {
  return bounds.kind == OCTKEEP_BOUNDS_AUTO ||
         (bounds.kind == OCTKEEP_BOUNDS_DEFAULT && context.setting("OCTKEEP_BOUNDS") == "auto");
}

template <int spacedim>
class Fields : public BasicFieldList<dealii::Point<spacedim>> {
 public:
  bool any_moved_by_plugin() const {
    return std::any_of(this->begin(), this->end(),
                       [](const auto &field) { return field.by_plugin; });
  }
  bool any_moved_by_stock() const {
    return std::any_of(this->begin(), this->end(),
                       [](const auto &field) { return !field.by_plugin; });
  }

  void add(const Origin &origin, Settings<spacedim> settings, const Context &context) {
    if (settings.scheme == Scheme::from_environment &&
        context.setting("OCTKEEP_SCHEME") == "injection")
      settings.scheme = Scheme::injection;
    BasicFieldList<dealii::Point<spacedim>>::add(origin, settings);
  }

  // Gives each field to the plugin or to deal.II, or refuses it. Returns whether the plugin's
  // fields can take the octree way.
  bool assign(const std::vector<Element> &elements, bool is_forest, bool averages,
              const Context &context) {
    bool on_octrees = is_forest;
    for (auto &field : *this) {
      if (field.is_cell_data) continue;
      const Element &element = elements[field.component];
      if (!element.has_mass) leave_to_stock(field, element, context);
      if (affects_mass(field) && !suits_octrees(element)) on_octrees = false;
    }
    // The plugin's own injection is deal.II's for FE_Q alone, and does not average.
    for (auto &field : *this)
      field.by_plugin = field.is_cell_data || affects_mass(field) ||
                        (on_octrees && !averages && suits_octrees(elements[field.component]) &&
                         is_continuous(elements[field.component]));
    for (const auto &field : *this)
      if (!field.by_plugin && field.settings.bounds.kind > OCTKEEP_BOUNDS_NONE)
        context.warn("the bounds of field \"" + field.name +
                     "\" are not applied, since deal.II's own SolutionTransfer injects it. Give it "
                     "another scheme, or no bounds.");
    return on_octrees;
  }

  // Takes over the settings that may change while the transfer is open.
  void update(const SettingsOfFields<spacedim> &settings) {
    for (auto &field : *this) {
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
      field.settings.displaced_mass = now.displaced_mass;
    }
  }

 private:
  static void leave_to_stock(Field<spacedim> &field, const Element &element,
                             const Context &context) {
    if (field.settings.scheme == Scheme::from_environment) {
      field.settings.scheme = Scheme::injection;
      context.warn(element.name +
                   " has no mass that octkeep can keep, so deal.II's own SolutionTransfer moves "
                   "it. To say that "
                   "this is meant, set() Scheme::injection for its components.");
    }
    if (affects_mass(field))
      fail(OCTKEEP_ERROR_UNSUPPORTED,
           "field \"" + field.name +
               "\" cannot be conserved, be a weight or join a group, as it uses " + element.name +
               ". To have deal.II move it, set() Scheme::injection for component " +
               std::to_string(field.component) + ", with no group.");
  }
};

}  // namespace octkeep::internal

#endif
