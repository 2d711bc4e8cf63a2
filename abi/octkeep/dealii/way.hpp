// What the two ways in to the plugin have in common: the octree way, and the general one.
#ifndef OCTKEEP_DEALII_WAY_HPP
#define OCTKEEP_DEALII_WAY_HPP

#include <deque>
#include <octkeep/dealii/discretization.hpp>
#include <octkeep/dealii/field_list.hpp>
#include <octkeep/dealii/geometry.hpp>
#include <vector>

namespace octkeep::internal {

// What a transfer is about. All of it outlives the ways.
template <int dim, int spacedim>
struct Setup {
  MPI_Comm comm() const { return context.communicators().host; }

  const Mappings<dim, spacedim> &mappings;
  const dealii::DoFHandler<dim, spacedim> &dofs;
  const std::vector<Element> &elements;
  const Sources<dim, spacedim> &sources;
  std::deque<PluginField<spacedim>> &fields;
  Context &context;
  bool begins_late;  // begin() may follow the mesh's change, when the old DoFs are gone
};

inline constexpr const char *cells_have_moved =
    "cells that adaptation left alone have moved since the mesh changed. If the mapping reads a "
    "displacement, interpolate() that first, by injection, update its ghost values, and then call "
    "this interpolate() again. Move vertices before execute_coarsening_and_refinement() or after "
    "interpolate(). If the motion is meant, set OCTKEEP_DISPLACED_MASS or "
    "Settings::displaced_mass.";

struct Reports {
  std::vector<octkeep_report> of_field;
  octkeep_profile profile = sized<octkeep_profile>();
};

// A way's constructor reads the old mesh's geometry. It and all members are collective, but for
// two.
template <int dim, int spacedim>
class Way {
 public:
  using Mesh = Discretization<dim, spacedim>;

  Way() = default;
  Way(const Way &) = delete;
  Way &operator=(const Way &) = delete;
  virtual ~Way() = default;

  // Copies the old fields, in place of any that it has.
  virtual void begin(const Mesh &old_mesh, Arrays &arrays) = 0;
  virtual void forget_old_mesh() {}
  // The collection has more elements than it had. Not collective.
  virtual void take_new_elements() {}

  // `mesh` must last until finish() has returned.
  virtual void read_new_mesh(const Mesh &mesh) = 0;
  // Whether the two meshes are known to fill the same domain.
  virtual bool keeps_volume() const { return false; }
  virtual bool takes_couplings() const = 0;
  // Fills the arrays. If it throws, it may be called again.
  virtual Reports finish(const Mesh &mesh, const FieldConstraints &constraints, Arrays &arrays) = 0;
};

}  // namespace octkeep::internal

#endif
