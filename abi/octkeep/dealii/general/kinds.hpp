// Chooses the quadrature rule of each kind of cell. There are two kinds for each FE index: cells
// whose Jacobian is constant, and the others, which we call curved.
#ifndef OCTKEEP_DEALII_GENERAL_KINDS_HPP
#define OCTKEEP_DEALII_GENERAL_KINDS_HPP

#include <algorithm>
#include <octkeep/dealii/way.hpp>
#include <optional>
#include <string>
#include <vector>

namespace octkeep::internal {

inline std::int32_t kind_for(unsigned fe_index, bool is_curved) {
  return static_cast<std::int32_t>(2 * fe_index + (is_curved ? 1 : 0));
}
inline unsigned fe_index_of(std::int32_t kind) { return static_cast<unsigned>(kind) / 2; }
inline bool is_curved(std::int32_t kind) { return kind % 2 == 1; }

// Attached data, as an element with its nodes at the Gauss points.
inline Element gauss_element(unsigned points, const std::vector<Basis> &shapes) {
  std::vector<double> line;
  for (const Coordinates &x : line_rule(points, {}).points) line.push_back(x[0]);
  Element element;
  for (const Basis &other : shapes) {
    if (other.shape.is_simplex && points > 1)
      fail(OCTKEEP_ERROR_UNSUPPORTED,
           "on simplices, attached cell data can hold averages alone. Attach it with one point, or "
           "keep it in an FE_SimplexDGP.");
    Basis basis;
    basis.shape = other.shape;
    basis.degree = points - 1;
    set_lattice(other.shape.is_simplex ? std::vector<double>{0.25} : line, basis);
    basis.positions.resize(basis.nodes.size());
    add_basis(std::move(basis), element);
  }
  return element;
}

template <int dim, int spacedim>
class Kinds {
 public:
  explicit Kinds(const Setup<dim, spacedim> &setup) : setup(setup) { read_collection(); }

  // Again after it has grown. A rule at whose points old cells have been sampled has to stay.
  void read_collection() {
    for (std::size_t kind = 0; kind < rules.size(); ++kind)
      if (!with_positions && !is_curved(static_cast<std::int32_t>(kind))) rules[kind].reset();
    const auto &collection = setup.dofs.get_fe_collection();
    for (auto fe = static_cast<unsigned>(mappings.size()); fe < collection.size(); ++fe) {
      require_known_shape(collection[fe]);
      mappings.push_back(traits_of(mapping_for(setup.mappings, fe, collection[fe])));
    }
    attached.clear();
    for (const auto &attachment : setup.sources.attachments)
      attached.push_back(
          gauss_element(attachment.data->points_per_direction(), setup.elements[0].bases));
    for (const auto &field : setup.fields) read_settings(*field);
    std::sort(breaks.begin(), breaks.end());
    const auto are_close = [](double a, double b) { return std::abs(a - b) < 1e-12; };
    breaks.erase(std::unique(breaks.begin(), breaks.end(), are_close), breaks.end());
    rules.resize(2 * mappings.size());
  }

  // Whether the host has chosen them, or the Jacobians are polynomials of a known degree.
  bool are_rules_settled() const {
    return given_points != 0 ||
           (dim == spacedim && std::all_of(mappings.begin(), mappings.end(),
                                           [](const auto &traits) { return traits.tells_degree; }));
  }
  // Before any rule is asked for.
  void resolve_shapes_by(unsigned points) { shape_points = points; }

  std::size_t size() const { return rules.size(); }
  const MappingTraits &mapping(unsigned fe_index) const { return mappings[fe_index]; }
  bool needs_positions() const { return with_positions; }

  // The components' elements, and after them those of the attached data.
  std::size_t element_count() const { return setup.elements.size() + attached.size(); }
  const Element &element(std::size_t e) const {
    return e < setup.elements.size() ? setup.elements[e] : attached[e - setup.elements.size()];
  }
  std::size_t element_index(const Origin &field) const {
    return field.is_cell_data ? setup.elements.size() + setup.sources.attachment_of(field)
                              : field.component;
  }
  const Element &element_of(const Origin &field) const { return element(element_index(field)); }

  const Rule &rule(std::int32_t kind) {
    std::optional<Rule> &known = rules[static_cast<std::size_t>(kind)];
    if (!known) known = make_rule(kind);
    return *known;
  }

  // How many numbers of geometry a cell keeps: a Jacobian at each point, and then the positions.
  std::size_t sample_size(std::int32_t kind) {
    if (!with_positions && !is_curved(kind)) return 0;
    return rule(kind).points.size() * (with_positions ? 4 : 1);
  }

 private:
  static void require_known_shape(const dealii::FiniteElement<dim, spacedim> &fe) {
    if (!fe.reference_cell().is_hyper_cube() && !fe.reference_cell().is_simplex())
      fail(OCTKEEP_ERROR_UNSUPPORTED,
           "mass cannot be kept on wedges or pyramids. To have deal.II move the vectors, set() "
           "Scheme::injection.");
  }

  void read_settings(const Field<spacedim> &field) {
    const Settings<spacedim> &settings = field.settings;
    with_positions |=
        settings.weight.value || settings.first_moments || !settings.invariants.empty();
    for (const Basis &basis : element_of(field).bases)
      breaks.insert(breaks.end(), basis.breaks.begin(), basis.breaks.end());
    for (const int points : {settings.quadrature_points, settings.fine_quadrature_points})
      if (points != 0) take_given_points(points, field.name);
  }

  void take_given_points(int points, const std::string &name) {
    if (points < 1 || points > OCTKEEP_MAX_QUADRATURE_POINTS)
      fail(OCTKEEP_ERROR_SETTING, "field \"" + name + "\" asks for " + std::to_string(points) +
                                      " quadrature points. Give 1 to " +
                                      std::to_string(OCTKEEP_MAX_QUADRATURE_POINTS) +
                                      ", or 0 for exact integrals.");
    if (given_points != 0 && given_points != static_cast<unsigned>(points))
      fail(OCTKEEP_ERROR_UNSUPPORTED,
           "field \"" + name + "\" asks for " + std::to_string(points) +
               " quadrature points, and another setting for " + std::to_string(given_points) +
               ". On this mesh or element all fields share one rule, so give the same number.");
    given_points = static_cast<unsigned>(points);
  }

  static unsigned highest_degree(const Element &element) {
    unsigned degree = 0;
    for (const Basis &basis : element.bases) degree = std::max(degree, basis.degree);
    return degree;
  }

  // Of the host's functions of position in the field's integrals.
  static unsigned position_degree(const Settings<spacedim> &settings) {
    const auto degree_of = [](const auto &function) {
      return function.degree > 0 ? static_cast<unsigned>(function.degree) : 3;
    };
    unsigned degree = settings.first_moments ? 1 : 0;
    for (const auto &invariant : settings.invariants)
      degree = std::max(degree, degree_of(invariant));
    return degree + (settings.weight.value ? degree_of(settings.weight) : 0);
  }

  // The mass is exact on any cell. So is the projection where the Jacobian is constant.
  unsigned degree_for(const Field<spacedim> &field, std::int32_t kind) const {
    const Basis &basis = element_of(field).bases[fe_index_of(kind)];
    const unsigned highest = highest_degree(element_of(field));
    const unsigned shape = is_curved(kind) ? mappings[fe_index_of(kind)].degree : 1;
    const unsigned jacobian = !is_curved(kind)         ? 0
                              : basis.shape.is_simplex ? dim * (shape - 1)
                                                       : dim * shape - 1;
    const unsigned density =
        field.weighted_by != nullptr ? highest_degree(element_of(*field.weighted_by)) : 0;
    return (basis.size() > 0 ? basis.degree : highest) +
           std::max({highest, jacobian, is_curved(kind) ? 2 * shape_points : 0}) + density +
           shape * position_degree(field.settings);
  }

  Rule make_rule(std::int32_t kind) const {
    const ReferenceShape shape = setup.elements[0].bases[fe_index_of(kind)].shape;
    if (given_points != 0)
      return shape.is_simplex ? simplex_rule_of_dealii()
                              : product_rule(shape, line_rule(given_points, {}));
    unsigned degree = 0;
    for (const auto &field : setup.fields) degree = std::max(degree, degree_for(*field, kind));
    return exact_rule(shape, degree, breaks);
  }

  Rule simplex_rule_of_dealii() const {
    const dealii::QGaussSimplex<dim> given(given_points);
    Rule rule = {{}, given.get_weights()};
    for (const auto &point : given.get_points()) rule.points.push_back(coordinates_of(point));
    return rule;
  }

  Setup<dim, spacedim> setup;
  std::vector<MappingTraits> mappings;  // by FE index
  std::vector<Element> attached;
  std::vector<double> breaks;  // of all the fields' bases
  unsigned given_points = 0;
  unsigned shape_points = 0;
  bool with_positions = false;
  std::vector<std::optional<Rule>> rules;
};

}  // namespace octkeep::internal

#endif
