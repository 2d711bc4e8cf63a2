// The old mesh's DoFs and the host's values on them, as they were last read.
#ifndef OCTKEEP_DEALII_OLD_SIDE_HPP
#define OCTKEEP_DEALII_OLD_SIDE_HPP

#include <cstring>
#include <memory>
#include <octkeep/dealii/boundary/traces.hpp>
#include <octkeep/dealii/conformer.hpp>
#include <octkeep/dealii/stamp.hpp>
#include <octkeep/dealii/way.hpp>
#include <optional>
#include <vector>

namespace octkeep::internal {

// What outlasts the old mesh.
struct OldBoundary {
  Boundary boundary;
  Traces traces;  // on this rank
};

// Its members are collective. All that it is made from must outlive it.
template <int dim, int spacedim>
class OldSide {
 public:
  using Mesh = Discretization<dim, spacedim>;

  OldSide(const Setup<dim, spacedim> &setup, OldBoundary &kept) : setup(setup), kept(kept) {
    on_all_ranks(setup.comm(), [&] {
      own = std::make_unique<Mesh>(setup.dofs, setup.elements, false);
      dof_stamp = stamp_of_dofs(setup.dofs, own->leaves);
      if (std::any_of(setup.fields.begin(), setup.fields.end(),
                      [&](const auto &field) { return has_traces(*field); }))
        kept.boundary = boundary_of(setup.dofs, own->numbering);
    });
    merge_walls(setup.context.communicators().plugin, kept.boundary);
    conformer.emplace(setup, *own);
  }

  const Mesh &mesh() const { return *own; }
  Arrays &arrays() { return conformed ? *conformed : given; }

  void read(const Inputs &inputs) {
    given = read_arrays(setup.comm(), *own, setup.sources, inputs);
    conformed = conformer->conformed(given);
    on_all_ranks(setup.comm(), [&] { read_all_traces(); });
  }

  // Whether the host's numbering and values are still these.
  bool is_current(const Inputs &inputs) const {
    bool is_renumbered = false;
    on_all_ranks(setup.comm(),
                 [&] { is_renumbered = stamp_of_dofs(setup.dofs, own->leaves) != dof_stamp; });
    if (on_any_rank(setup.comm(), is_renumbered)) return false;
    const Arrays now = read_arrays(setup.comm(), *own, setup.sources, inputs);
    return !on_any_rank(setup.comm(), !std::equal(now.begin(), now.end(), given.begin(),
                                                  given.end(), have_same_bits));
  }

  bool is_finite() const {
    const auto is_bad = [](const Buffer<double> &array) {
      return std::any_of(array.begin(), array.end(),
                         [](double value) { return !std::isfinite(value); });
    };
    return !on_any_rank(setup.comm(), std::any_of(given.begin(), given.end(), is_bad));
  }

 private:
  static bool have_same_bits(const Buffer<double> &a, const Buffer<double> &b) {
    return a.empty() || std::memcmp(a.data(), b.data(), a.size() * sizeof(double)) == 0;
  }

  bool has_traces(const Origin &field) const {
    return !field.is_cell_data && is_continuous(setup.elements[field.component]);
  }

  void read_all_traces() {
    const std::size_t count = setup.fields.size();
    kept.traces = {std::vector<WallValues>(count), std::vector<Jump>(count)};
    for (std::size_t f = 0; f < count; ++f)
      if (const Origin &field = *setup.fields[f]; has_traces(field))
        read_traces(kept.boundary, own->numbering, field.component,
                    arrays()[setup.sources.array_of(field)].data(), setup.sources.vectors.epsilon,
                    kept.traces.walls[f], kept.traces.periodic[f]);
  }

  Setup<dim, spacedim> setup;
  OldBoundary &kept;
  std::unique_ptr<Mesh> own;
  std::vector<GlobalIndex> dof_stamp;
  std::optional<Conformer<dim, spacedim>> conformer;
  Arrays given;
  std::optional<Arrays> conformed;
};

}  // namespace octkeep::internal

#endif
