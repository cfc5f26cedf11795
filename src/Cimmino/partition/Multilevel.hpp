#pragma once

#include "Cimmino/partition/Partition.hpp"

namespace Cimmino::detail {

/// Partitions a graph that no rank holds whole: coarsens it in parallel along its costliest edges, gives
/// the coarse graph to PT-Scotch, and refines the cut on the way back.
std::vector<int> partitionDistributed(const Matrix& graph, const std::vector<Id>& weights,
                                      const PartitionOptions& options);

}  // namespace Cimmino::detail
