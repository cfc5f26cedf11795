#pragma once

#include "Cimmino/graph/MatrixLevels.hpp"

namespace Cimmino::detail {

/// The factor that a minimum degree order leaves, for a graph of any shape, in a time that is linear in its
/// edges. The cheap start of the elimination is carried out on the pattern, and the rest is extrapolated.
///
/// The vertices from `pivots` on are not part of the factor, and only link their neighbours to each other.
/// If they are the columns of B and the others its rows, the factor is that of `B B^T`.
FactorSize forecastMinimumDegree(const SerialGraph& graph, int pivots);

}  // namespace Cimmino::detail
