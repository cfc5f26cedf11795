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
/// x is Dr times its multipliers. Those are carried along by further columns, in `B = [C, passenger I]`: the
/// least u with `B u = C b` is `[z; passenger * multipliers]`, and so small a part changes no inner product.
constexpr double passenger = 0x1p-60;

/// B, from C. Each rank has its columns of C, and then one for each of its rows. An empty row gets a 1 there.
Matrix withPassengers(const Matrix& c);

}  // namespace Cimmino::detail
