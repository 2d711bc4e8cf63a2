// What one transfer moves: the host's vectors, and after them its attached cell data. Each is one
// array of doubles, and a complex vector is two.
#ifndef OCTKEEP_DEALII_SOURCES_HPP
#define OCTKEEP_DEALII_SOURCES_HPP

#include <memory>
#include <octkeep/cxx/buffer.hpp>
#include <octkeep/dealii/cell_data.hpp>
#include <octkeep/dealii/fields.hpp>
#include <octkeep/dealii/vectors.hpp>
#include <vector>

namespace octkeep::internal {

using Arrays = std::vector<Buffer<double>>;

template <int dim, int spacedim>
struct Attachment {
  std::shared_ptr<const CellData<dim, spacedim>> data;
  unsigned width = 0;  // values at a point
};

template <int dim, int spacedim>
struct Sources {
  std::size_t first_array_of(unsigned vector) const { return vector * vectors.parts; }
  std::size_t array_of_attachment(std::size_t a) const { return vectors.count * vectors.parts + a; }
  std::size_t attachment_of(const Origin &origin) const { return origin.source - vectors.count; }
  std::size_t array_of(const Origin &origin) const {
    return origin.is_cell_data ? array_of_attachment(attachment_of(origin))
                               : first_array_of(origin.source) + origin.part;
  }

  VectorShape vectors;
  std::vector<Attachment<dim, spacedim>> attachments;
};

// Collective, since a rank with no cell cannot tell the widths.
template <int dim, int spacedim>
void measure_attachments(MPI_Comm comm, const dealii::Triangulation<dim, spacedim> &tria,
                         Sources<dim, spacedim> &sources) {
  for (auto &attachment : sources.attachments) {
    on_all_ranks(comm, [&] { attachment.width = attachment.data->local_width(tria); });
    attachment.width = dealii::Utilities::MPI::max(attachment.width, comm);
  }
}

template <int dim, int spacedim>
Fields<spacedim> list_fields(const Sources<dim, spacedim> &sources,
                             const std::vector<Element> &elements,
                             const SettingsOfFields<spacedim> &settings, const Context &context) {
  settings.check_range(elements.size(), sources.vectors.count);
  Fields<spacedim> fields;
  unsigned source = 0;
  for (; source < sources.vectors.count; ++source)
    for (unsigned c = 0; c < elements.size(); ++c)
      for (unsigned part = 0; part < sources.vectors.parts && elements[c].has_dofs; ++part)
        fields.add({source, c, part, false}, settings.of(c, source), context);
  for (const auto &attachment : sources.attachments) {
    for (unsigned k = 0; k < attachment.width; ++k)
      fields.add({source, k, 0, true}, attachment.data->settings(), context);
    ++source;
  }
  fields.resolve_names();
  return fields;
}

}  // namespace octkeep::internal

#endif
