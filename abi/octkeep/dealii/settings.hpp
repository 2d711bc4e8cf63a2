// What a deal.II host may choose for a field. <octkeep/cxx/settings.hpp> lists the members.
#ifndef OCTKEEP_DEALII_SETTINGS_HPP
#define OCTKEEP_DEALII_SETTINGS_HPP

#include <deal.II/base/point.h>

#include <octkeep/cxx/settings.hpp>

namespace octkeep {

template <int spacedim>
using PositionFunction = BasicPositionFunction<dealii::Point<spacedim>>;

template <int spacedim>
using Settings = BasicSettings<dealii::Point<spacedim>>;

}  // namespace octkeep

#endif
