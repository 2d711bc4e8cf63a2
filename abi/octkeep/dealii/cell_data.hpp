// Data that a host keeps cell by cell, outside any DoFHandler: averages, and history values at
// the points of a Gauss rule.
#ifndef OCTKEEP_DEALII_CELL_DATA_HPP
#define OCTKEEP_DEALII_CELL_DATA_HPP

#include <deal.II/base/quadrature_point_data.h>

#include <algorithm>
#include <octkeep/cxx/context.hpp>
#include <octkeep/dealii/exception.hpp>
#include <octkeep/dealii/leaves.hpp>
#include <octkeep/dealii/settings.hpp>
#include <string>
#include <utility>
#include <vector>

namespace octkeep::internal {

// In the arrays that are read and written, value k at point q of leaf i is entry
// (i * points_per_cell() + q) * width + k. A leaf that is not owned reads as zero.
template <int dim, int spacedim>
class CellData {
 public:
  using Cells = Leaves<dim, spacedim>;
  using Triangulation = dealii::Triangulation<dim, spacedim>;

  CellData(unsigned points, Settings<spacedim> settings)
      : points(points), chosen(std::move(settings)) {
    if (points < 1 || points > OCTKEEP_MAX_DEGREE + 1)
      refuse(OCTKEEP_ERROR_UNSUPPORTED, "cell data has " + std::to_string(points) +
                                            " Gauss points in each direction. Give 1 to " +
                                            std::to_string(OCTKEEP_MAX_DEGREE + 1) + ".");
  }
  CellData(const CellData &) = delete;
  CellData &operator=(const CellData &) = delete;
  virtual ~CellData() = default;

  const Settings<spacedim> &settings() const { return chosen; }
  unsigned points_per_direction() const { return points; }
  std::size_t points_per_cell() const { return dealii::Utilities::fixed_power<dim>(points); }

  // Without its element.
  octkeep_space space(const Cells &cells) const {
    auto result = sized<octkeep_space>();
    result.dof_count = result.owned_count = cells.size() * points_per_cell();
    return result;
  }

  // How many values a point has; zero if this rank cannot tell.
  virtual unsigned local_width(const Triangulation &tria) const = 0;
  virtual void read(const Cells &cells, unsigned width, double *values) const = 0;
  virtual void check_writable(const Cells &cells, unsigned width) const = 0;
  virtual void write(const Cells &cells, unsigned width, const double *values) const = 0;

 private:
  unsigned points;
  Settings<spacedim> chosen;
};

// A dealii::Vector or std::vector, indexed by active_cell_index() * points_per_cell() + q.
template <int dim, int spacedim, class Array>
class CellArray : public CellData<dim, spacedim> {
 public:
  using Cells = Leaves<dim, spacedim>;
  using Triangulation = dealii::Triangulation<dim, spacedim>;

  CellArray(Array &array, unsigned points, const Settings<spacedim> &settings)
      : CellData<dim, spacedim>(points, settings), array(array) {}

  unsigned local_width(const Triangulation & /*tria*/) const override { return 1; }

  void read(const Cells &cells, unsigned /*width*/, double *values) const override {
    const std::size_t n = this->points_per_cell();
    const std::size_t needed = cells.triangulation().n_active_cells() * n;
    if (array.size() != needed)
      fail(OCTKEEP_ERROR_ARGUMENT, "attached cell data has " + std::to_string(array.size()) +
                                       " entries. It needs " + std::to_string(needed) + ": " +
                                       std::to_string(n) + " for each of n_active_cells().");
    for (std::size_t i = 0; i < cells.size(); ++i)
      if (cells.is_owned(i))
        std::copy_n(array.data() + cells.cell(i).active_cell_index() * n, n, values + i * n);
      else
        std::fill_n(values + i * n, n, 0);
  }

  void check_writable(const Cells & /*cells*/, unsigned /*width*/) const override {}

  void write(const Cells &cells, unsigned /*width*/, const double *values) const override {
    const std::size_t n = this->points_per_cell();
    array =
        Array(static_cast<typename Array::size_type>(cells.triangulation().n_active_cells() * n));
    for (std::size_t i = 0; i < cells.size(); ++i)
      std::transform(values + i * n, values + (i + 1) * n,
                     array.data() + cells.cell(i).active_cell_index() * n,
                     [](double value) { return static_cast<typename Array::value_type>(value); });
  }

 private:
  Array &array;
};

// A dealii::CellDataStorage of objects that derive from TransferableQuadraturePointData.
template <int dim, int spacedim, class Storage>
class PointHistory : public CellData<dim, spacedim> {
 public:
  using Cells = Leaves<dim, spacedim>;
  using Triangulation = dealii::Triangulation<dim, spacedim>;

  PointHistory(Storage &storage, unsigned points, const Settings<spacedim> &settings)
      : CellData<dim, spacedim>(points, settings), storage(storage) {}

  unsigned local_width(const Triangulation &tria) const override {
    for (const auto &cell : tria.active_cell_iterators())
      if (cell->is_locally_owned()) return objects_of(cell).front()->number_of_values();
    return 0;
  }

  void read(const Cells &cells, unsigned width, double *values) const override {
    std::fill_n(values, cells.size() * this->points_per_cell() * width, 0);
    std::vector<double> packed(width);
    for_each_point(cells, width, [&](const auto &object, std::size_t first) {
      object.pack_values(packed);
      std::copy_n(packed.begin(), width, values + first);
    });
  }

  void check_writable(const Cells &cells, unsigned width) const override {
    for_each_point(cells, width, [](const auto & /*object*/, std::size_t /*first*/) {});
  }

  void write(const Cells &cells, unsigned width, const double *values) const override {
    std::vector<double> packed;
    for_each_point(cells, width, [&](auto &object, std::size_t first) {
      packed.assign(values + first, values + first + width);
      object.unpack_values(packed);
    });
  }

 private:
  auto objects_of(const typename Triangulation::cell_iterator &cell) const {
    auto objects = storage.try_get_data(cell);
    if (!objects || objects->size() != this->points_per_cell())
      fail(OCTKEEP_ERROR_ARGUMENT,
           "the CellDataStorage does not hold " + std::to_string(this->points_per_cell()) +
               " points on cell " + cell->id().to_string() +
               ". Call its initialize() on every locally owned cell, on the new mesh too.");
    return *std::move(objects);
  }

  // Calls visit(object, the index of its first value) on the owned leaves.
  template <class Visit>
  void for_each_point(const Cells &cells, unsigned width, const Visit &visit) const {
    for (std::size_t i = 0; i < cells.size(); ++i) {
      if (!cells.is_owned(i)) continue;
      std::size_t first = i * this->points_per_cell() * width;
      for (const auto &object : objects_of(cells.iterator(i))) {
        if (object->number_of_values() != width)
          fail(OCTKEEP_ERROR_UNSUPPORTED,
               "quadrature points hold " + std::to_string(object->number_of_values()) + " and " +
                   std::to_string(width) + " values. All must have the same number_of_values().");
        visit(*object, first);
        first += width;
      }
    }
  }

  Storage &storage;
};

}  // namespace octkeep::internal

#endif
