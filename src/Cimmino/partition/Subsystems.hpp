#pragma once

#include <optional>

#include "Cimmino/partition/BlockGraph.hpp"

namespace Cimmino::detail {

/// The matrix's weakly coupled subsystems, of whatever sizes they have, or nothing if it has none.
///
/// Where `options.blocks` is 0 the graph sets their number. Where the options ask for fewer blocks than there
/// are subsystems, METIS groups them. Where they ask for more, there may be fewer in the result.
std::optional<RatedPartition> findSubsystems(const Matrix& scaled, const PartitionOptions& options);

/// Removes a graph's edges between subsystems. A partitioner then no longer merges across them.
Matrix withoutCouplings(const Matrix& graph, const Partition& subsystems);

}  // namespace Cimmino::detail
