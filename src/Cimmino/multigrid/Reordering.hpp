#pragma once

#include "Cimmino/linalg/Matrix.hpp"

namespace Cimmino::detail {

/// A square matrix in a breadth-first order, dealt to the ranks in runs.
struct Reordering {
  Matrix matrix;
  Exchange fromOriginal;  ///< From the original rows to these.
};

/// Aggregates end at the ranks' borders, so coarsening stalls where most entries cross those. Such a matrix
/// is reordered, if that takes no more than so many megabytes on each rank. Collective.
std::optional<Reordering> reorderIfScattered(const Matrix& b, double megabytes);

}  // namespace Cimmino::detail
