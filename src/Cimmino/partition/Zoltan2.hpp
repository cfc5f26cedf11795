#pragma once

// The partitioners that are reached through Zoltan2. Each returns the part of this rank's vertices.

#include "Cimmino/partition/Partition.hpp"

namespace Cimmino::detail {

/// Gathers the graph on one rank.
std::vector<int> partitionWithMetis(const Matrix& graph, const std::vector<Id>& weights,
                                    const PartitionOptions& options);

std::vector<int> partitionWithScotch(const Matrix& graph, const std::vector<Id>& weights,
                                     const PartitionOptions& options);

/// The column-net hypergraph with unit weights, by Zoltan's PHG: fewest columns that link blocks.
std::vector<int> partitionColumnNets(const Matrix& matrix, const PartitionOptions& options);

}  // namespace Cimmino::detail
