// The components of the host's GridFunctions as scalar fields, and whether the plugin or MFEM
// moves each.
#ifndef OCTKEEP_MFEM_FIELDS_HPP
#define OCTKEEP_MFEM_FIELDS_HPP

#include <algorithm>
#include <octkeep/cxx/field_list.hpp>
#include <octkeep/cxx/settings_table.hpp>
#include <octkeep/mfem/adaptation.hpp>
#include <octkeep/mfem/snapshot.hpp>
#include <string>
#include <vector>

namespace octkeep::internal {

template <>
inline mfem::Vector position_at<mfem::Vector>(const double *x) {
  return {const_cast<double *>(x), 3};
}

namespace for_mfem {

using Field = BasicField<mfem::Vector>;
using FieldSettings = SettingsTable<mfem::Vector>;

class Fields : public BasicFieldList<mfem::Vector> {
 public:
  Fields(const std::vector<Source> &sources, const Snapshot &snapshot,
         const FieldSettings &settings, const Context &context) {
    for (unsigned s = 0; s < sources.size(); ++s) add_components(*sources[s].function, s, settings);
    resolve_names();
    for (Field &field : *this) {
      const Source &source = sources[field.source];
      const std::string &obstacle = snapshot.space_of(source).obstacle;
      if (obstacle.empty())
        extend_integrand(field, sources);
      else
        leave_to_mfem(field, source, obstacle, context);
    }
    if (needs.gauss_points > 0 && needs.gauss_points <= highest_order)
      fail(OCTKEEP_ERROR_SETTING, "quadrature_points is " + std::to_string(needs.gauss_points) +
                                      ". Use more than the highest order in the transfer, " +
                                      std::to_string(highest_order) + ".");
  }

  // One rule serves all fields.
  const Integrand &integrand() const { return needs; }

 private:
  using Function = BasicPositionFunction<mfem::Vector>;

  void add_components(const mfem::GridFunction &function, unsigned source,
                      const FieldSettings &settings) {
    const int dimension = function.FESpace()->GetMesh()->SpaceDimension();
    for (int c = 0; c < function.FESpace()->GetVDim(); ++c) {
      const auto component = static_cast<unsigned>(c);
      Field &field = add({source, component}, settings.of(component, source));
      shorten_positions(field.settings.weight, dimension);
      for (Function &invariant : field.settings.invariants) shorten_positions(invariant, dimension);
    }
  }

  // MFEM's functions of position take the dimension from the size of their argument.
  static void shorten_positions(Function &function, int dimension) {
    if (!function.value) return;
    function.value = [given = function.value, dimension](const mfem::Vector &x) {
      return given(mfem::Vector(x.GetData(), dimension));
    };
  }

  // A degree out of range is the plugin's to refuse.
  static int degree_of(const Function &function) {
    if (!function.value) return 0;
    return function.degree == 0 ? 3 : std::clamp(function.degree, 0, OCTKEEP_MAX_DEGREE);
  }

  static int order_of(const Field &field, const std::vector<Source> &sources) {
    return sources[field.source].function->FESpace()->FEColl()->GetOrder();
  }

  void extend_integrand(Field &field, const std::vector<Source> &sources) {
    auto &settings = field.settings;
    const int order = order_of(field, sources);
    const int density = field.weighted_by != nullptr ? order_of(*field.weighted_by, sources) : 0;
    int invariant = settings.first_moments ? 1 : 0;
    for (const Function &g : settings.invariants) invariant = std::max(invariant, degree_of(g));
    highest_order = std::max(highest_order, order);
    needs.mass_degree = std::max(needs.mass_degree, order + density);
    needs.product_degree = std::max(needs.product_degree, 2 * order + density);
    needs.position_degree = std::max(needs.position_degree, degree_of(settings.weight) + invariant);
    take_gauss_points(field);
  }

  void take_gauss_points(Field &field) {
    const int points = std::exchange(field.settings.quadrature_points, 0);
    const auto refuse = [&](const std::string &text) {
      fail(OCTKEEP_ERROR_SETTING, "field \"" + field.name + "\" has " + text);
    };
    if (field.settings.fine_quadrature_points != 0)
      refuse("fine_quadrature_points. Under MFEM, quadrature_points serves old and new cells.");
    if (points == 0) return;
    const std::string given = "quadrature_points " + std::to_string(points);
    if (points < 0 || points > OCTKEEP_MAX_QUADRATURE_POINTS)
      refuse(given + ". Use 0 to " + std::to_string(OCTKEEP_MAX_QUADRATURE_POINTS) + ".");
    if (needs.gauss_points != 0 && needs.gauss_points != points)
      refuse(given + ", and another has " + std::to_string(needs.gauss_points) +
             ". Give one number for the whole transfer.");
    needs.gauss_points = points;
  }

  static void leave_to_mfem(Field &field, const Source &source, const std::string &obstacle,
                            const Context &context) {
    field.by_plugin = false;
    const auto &settings = field.settings;
    if (settings.scheme == Scheme::conservative || settings.scheme == Scheme::local ||
        settings.bounds.kind > OCTKEEP_BOUNDS_NONE || settings.admissible || !field.group.empty() ||
        field.is_weight || field.weighted_by != nullptr || settings.weight.value ||
        settings.first_moments || !settings.invariants.empty() || !source.conditions.empty())
      fail(OCTKEEP_ERROR_UNSUPPORTED,
           source.role + " is in " + obstacle +
               ", which only MFEM's own update can move. Give it no settings but "
               "Scheme::injection and no essential boundary, and do not make it a weight.");
    if (!is_injected(field))
      context.warn("MFEM's own update moves fields in " + obstacle +
                   ", and their integrals may change. To say that this is meant, give them "
                   "Scheme::injection.");
  }

  Integrand needs;
  int highest_order = 0;
};

}  // namespace for_mfem
}  // namespace octkeep::internal

#endif
