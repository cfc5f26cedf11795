#pragma once

#include <vector>

#include "Cimmino/linalg/Matrix.hpp"

namespace Cimmino::detail {

enum class ScalingType { Equilibrate, InfinityNorm, RowsOnly };

/// The diagonals of `B = Dr A Dc`, for this rank's rows and owned columns.
struct Scaling {
  std::vector<double> rows;
  std::vector<double> columns;
  double infinityNorm = 0;  ///< Of B.
};

/// Turns a finite A into B, whose rows have unit 2-norm or are empty. B does not depend on how A's rows were
/// scaled, so no row can hide another. A phase ends when all norms are within `settled` of 1.
Scaling scale(Matrix& matrix, ScalingType type, double settled = 1e-2);

}  // namespace Cimmino::detail
