#pragma once

#include <vector>

#include "Cimmino/core/Matrix.hpp"

namespace Cimmino::detail {

enum class ScalingType { Equilibrate, InfinityNorm, RowsOnly };

/// The diagonals of `B = Dr A Dc`, for this rank's rows and owned columns.
struct Scaling {
  std::vector<double> rows;
  std::vector<double> columns;
  double infinityNorm = 0;  ///< Of B.
};

/// Turns A into B, whose rows have unit 2-norm. A is finite, and has no row or column of zeros.
Scaling scale(Matrix& matrix, ScalingType type);

}  // namespace Cimmino::detail
