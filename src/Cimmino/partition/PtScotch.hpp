#pragma once

#include "Cimmino/graph/Metis.hpp"
#include "Cimmino/parallel/Team.hpp"

namespace Cimmino::detail {

/// `SCOTCH_dgraphPart`. `local` has this rank's vertices, with the global numbers of their neighbours.
std::vector<int> scotchPartition(const Team& team, SerialGraph local, int parts, double imbalance, int seed);

}  // namespace Cimmino::detail
