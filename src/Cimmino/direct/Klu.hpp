#pragma once

#include "Cimmino/direct/Engine.hpp"
#include "Cimmino/graph/Ordering.hpp"

namespace Cimmino::detail {

/// KLU2, from Amesos2, for a real matrix. It has no fronts and calls no BLAS, so it is the quickest where the
/// factors stay very sparse. Its forecast supposes that the pivots are on the diagonal.
///
/// Without `degree`, it permutes the matrix to block triangular form, and orders each block by itself. It
/// gives up with `NoRoom` if pivoting makes the factors `mostGrowth` times as large as was forecast.
std::unique_ptr<SerialEngine> makeKlu(Structure structure, const MinimumDegree* degree = nullptr,
                                      double mostGrowth = HUGE_VAL);

/// KLU2 takes a diagonal entry as the pivot if it has at least this share of the largest candidate.
constexpr double kluPivotTolerance = 0.01;

}  // namespace Cimmino::detail
