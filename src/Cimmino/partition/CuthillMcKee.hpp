#pragma once

#include "Cimmino/graph/LevelSets.hpp"
#include "Cimmino/partition/Partition.hpp"

namespace Cimmino::detail {

/// Blocks of whole, consecutive Cuthill-McKee levels of the graph, which is gathered on one rank. Few or
/// wide levels give fewer blocks than asked for, or uneven ones.
std::vector<int> levelSetBlocks(const Matrix& graph, const PartitionOptions& options);

/// The whole graph on the root, from each rank's vertex degrees and their neighbours' global numbers.
SerialGraph gatherGraph(const Team& team, const std::vector<int>& degrees, const int* neighbours);

}  // namespace Cimmino::detail
