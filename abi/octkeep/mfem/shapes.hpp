// A copy of the shapes of a rank's cells, which outlasts a change of the mesh.
#ifndef OCTKEEP_MFEM_SHAPES_HPP
#define OCTKEEP_MFEM_SHAPES_HPP

#include <algorithm>
#include <array>
#include <memory>
#include <mfem.hpp>
#include <octkeep/cxx/buffer.hpp>
#include <octkeep/mfem/rules.hpp>

namespace octkeep::internal::for_mfem {

using Point = std::array<double, 3>;

// A list of indices for each cell.
struct CellTable {
  CellTable() = default;
  explicit CellTable(const mfem::Table &table) {
    if (table.Size() <= 0) return;
    starts.assign(table.HostReadI(), table.HostReadI() + table.Size() + 1);
    entries.assign(table.HostReadJ(), table.HostReadJ() + starts.back());
  }

  const int *row(int cell) const { return entries.data() + starts[cell]; }
  int row_size(int cell) const { return starts[cell + 1] - starts[cell]; }
  void end_row() { starts.push_back(static_cast<int>(entries.size())); }

  Buffer<int> starts = {0};
  Buffer<int> entries;
};

// Where a Vector holds the components of its DoFs.
struct Layout {
  Layout(const mfem::FiniteElementSpace &space, int vector_size) {
    if (space.GetOrdering() == mfem::Ordering::byVDIM && space.GetVDim() > 1)
      dof_stride = space.GetVDim();
    else
      component_stride = std::max(1, vector_size / space.GetVDim());
    components = space.GetVDim();
  }

  int index(int dof, int component) const {
    return dof * dof_stride + component * component_stride;
  }
  int dof(int index) const {
    return dof_stride > 1 ? index / dof_stride : index % component_stride;
  }
  int component(int index) const {
    return (dof_stride > 1 ? index : index / component_stride) % components;
  }

  int dof_stride = 1;
  int component_stride = 1;
  int components;
};

class Shapes {
 public:
  explicit Shapes(const mfem::Mesh &mesh)
      : coordinates_used(mesh.SpaceDimension()), geometries(mesh.GetNE()) {
    for (int cell = 0; cell < mesh.GetNE(); ++cell)
      geometries[cell] = mesh.GetElementBaseGeometry(cell);
    if (mesh.GetNodes() != nullptr)
      copy_nodes(*mesh.GetNodes());
    else
      copy_vertices(mesh);
  }

  int count() const { return static_cast<int>(geometries.size()); }
  Geometry geometry(int cell) const { return geometries[cell]; }
  int coordinate_count() const { return coordinates_used; }  // the others are 0
  int degree() const { return collection->GetOrder(); }

  // Its basis functions, times the cell's nodes, give the cell's map.
  const mfem::FiniteElement &element(Geometry geometry) const {
    return *collection->FiniteElementForGeometry(geometry);
  }
  int node_count(int cell) const { return table.row_size(cell); }
  const Point &node(int cell, int i) const { return points[table.row(cell)[i]]; }

  // Writes x, y, z for each node.
  void read(int cell, double *coordinates) const {
    for (int i = 0; i < node_count(cell); ++i)
      std::copy_n(node(cell, i).data(), 3, coordinates + 3 * i);
  }

  // Adds a cell that another rank has read. Returns the end of its coordinates.
  const double *append(Geometry geometry, const double *coordinates) {
    for (int i = 0; i < element(geometry).GetDof(); ++i, coordinates += 3) {
      table.entries.push_back(static_cast<int>(points.size()));
      points.push_back({coordinates[0], coordinates[1], coordinates[2]});
    }
    table.end_row();
    geometries.push_back(geometry);
    return coordinates;
  }

 private:
  void copy_nodes(const mfem::GridFunction &nodes) {
    const mfem::FiniteElementSpace &space = *nodes.FESpace();
    collection.reset(mfem::FiniteElementCollection::New(space.FEColl()->Name()));
    table = CellTable(space.GetElementToDofTable());
    const Layout layout(space, nodes.Size());
    coordinates_used = layout.components;
    const double *values = nodes.HostRead();
    points.assign(space.GetNDofs(), Point{});
    for (int dof = 0; dof < space.GetNDofs(); ++dof)
      for (int d = 0; d < layout.components; ++d) points[dof][d] = values[layout.index(dof, d)];
  }

  void copy_vertices(const mfem::Mesh &mesh) {
    collection = std::make_unique<mfem::LinearFECollection>();
    table.starts.reserve(geometries.size() + 1);
    table.entries.reserve(geometries.size() << mesh.Dimension());
    mfem::Array<int> vertices;
    for (int cell = 0; cell < count(); ++cell) {
      mesh.GetElementVertices(cell, vertices);
      for (const int vertex : vertices) table.entries.push_back(vertex);
      table.end_row();
    }
    points.assign(mesh.GetNV(), Point{});
    for (int vertex = 0; vertex < mesh.GetNV(); ++vertex)
      for (int d = 0; d < mesh.SpaceDimension(); ++d) points[vertex][d] = mesh.GetVertex(vertex)[d];
  }

  // Our own, as the mesh frees its collection when it gets other nodes.
  std::unique_ptr<mfem::FiniteElementCollection> collection;
  int coordinates_used;
  Buffer<Geometry> geometries;
  CellTable table;
  Buffer<Point> points;
};

}  // namespace octkeep::internal::for_mfem

#endif
