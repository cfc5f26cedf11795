#pragma once

#include "Cimmino/scaling/Scaling.hpp"

namespace Cimmino::detail {

/// What is asked of a system.
enum class Goal {
  Solution,         ///< Of a square one.
  NearestSolution,  ///< To the guess. Columns are then neither scaled nor weighted.
  LeastSquares
};

/// Least squares is solved by projections too. With `C = Dr A^T`, the least z with `C z = C b` is `A x`, and
/// x is Dr times the Lagrange multipliers of that problem. To have the iteration carry them, the scaled
/// matrix is `B = [C, s I]` with this tiny s. The least u with `B u = C b` is then `[z; s * multipliers]`,
/// and so small a part changes no inner product.
constexpr double multiplierScale = 0x1p-60;

/// `[C, value I]`. Each rank has its columns of C, and then one for each of its rows, whose entry comes last
/// in the row. A row that is empty in C gets `valueIfEmpty`.
Matrix withDiagonalColumns(const Matrix& c, double value, double valueIfEmpty);

/// B, from C.
inline Matrix withMultipliers(const Matrix& c) { return withDiagonalColumns(c, multiplierScale, 1); }
/// Whether the column of A that this row of B stands for is empty.
inline bool isEmptyUnknown(const Matrix& b, int row) {
  return b.local().value[b.local().start[row + 1] - 1] != multiplierScale;
}

}  // namespace Cimmino::detail
