// Tells whether a field agrees across a set of faces, with no value from the other side. Each side
// adds the field's mean on its face times a pseudo-random weight, whose sign differs between the
// sides. The sum cancels if the field is continuous there, whatever the faces' orientation.
#ifndef OCTKEEP_DEALII_FACE_MEANS_HPP
#define OCTKEEP_DEALII_FACE_MEANS_HPP

#include <mpi.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <octkeep/dealii/basis.hpp>
#include <vector>

namespace octkeep::internal {

inline std::uint64_t mixed(std::uint64_t hash, std::uint64_t value) {
  hash = (hash + value + 1) * 0x9e3779b97f4a7c15U;
  return hash ^ hash >> 29;
}

// In [0, 1).
inline double fraction_of(std::uint64_t hash) { return static_cast<double>(hash >> 11) * 0x1p-53; }

// [face][function]: the integrals over the reference face.
inline std::vector<std::vector<double>> face_integrals(const Basis &basis) {
  std::vector<std::vector<double>> integrals;
  const ReferenceShape shape = basis.shape;
  const Rule rule = exact_rule({shape.dim - 1, shape.is_simplex}, basis.degree, basis.breaks);
  for (unsigned face = 0; face < basis.on_face.size(); ++face)
    integrals.push_back(
        integrals_of(basis, rule, [&](const Coordinates &x) { return onto_face(shape, face, x); }));
  return integrals;
}

class Jump {
 public:
  template <class Coefficient>
  void add(const std::vector<double> &integrals, long double weight,
           const Coefficient &coefficient) {
    double integral = 0;
    double magnitude = 0;
    for (unsigned k = 0; k < integrals.size(); ++k) {
      if (integrals[k] == 0) continue;
      integral += integrals[k] * coefficient(k);
      magnitude = std::max(magnitude, std::abs(coefficient(k)));
    }
    sum += weight * integral;
    squares += weight * magnitude * weight * magnitude;
  }

  // `epsilon` is that of the host's numbers.
  bool cancels(double epsilon) const {
    return std::abs(sum) <= std::max(1e-12, 4 * epsilon) * std::sqrt(squares);
  }

 private:
  long double sum = 0;
  long double squares = 0;  // of the terms' magnitudes
};

// Collective.
inline void merge_jumps(MPI_Comm comm, std::vector<Jump> &jumps) {
  MPI_Allreduce(MPI_IN_PLACE, jumps.data(), static_cast<int>(2 * jumps.size()), MPI_LONG_DOUBLE,
                MPI_SUM, comm);
}

}  // namespace octkeep::internal

#endif
