#pragma once

// The partitioners that are reached through Zoltan2. Each returns the part of this rank's vertices.

#include "Cimmino/partition/Partition.hpp"

namespace Cimmino::detail {

/// By PT-Scotch, or by METIS, for which the graph is gathered on one rank. `options.backend` is not read.
std::vector<int> partitionGraph(const Matrix& graph, const std::vector<Id>& weights, PartitionOptions options,
                                Backend backend);

/// The column-net hypergraph with unit weights, by Zoltan's PHG: fewest columns that link blocks.
std::vector<int> partitionColumnNets(const Matrix& matrix, const PartitionOptions& options);

}  // namespace Cimmino::detail
