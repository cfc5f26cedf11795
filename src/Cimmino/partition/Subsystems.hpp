#pragma once

#include <cmath>

#include "Cimmino/partition/BlockGraph.hpp"
#include "Cimmino/partition/RipGraph.hpp"

namespace Cimmino::detail {

/// Whether every rank can search for subsystems in so many megabytes. Collective.
bool hasRoomForSearch(const Matrix& scaled, double megabytes);

/// The matrix's weakly coupled subsystems, of whatever sizes they have, or nothing if it has none.
///
/// Where `options.blocks` is 0 the graph sets their number. Where the options ask for fewer blocks than there
/// are subsystems, METIS groups them. Where they ask for more, there may be fewer in the result.
/// It gives up if it would need more than `megabytes` on a rank. If `rip` is given, the partitioner's blocks
/// are returned instead where they share far fewer edges, and a RIP graph that was made to find that out is
/// left there.
std::optional<RatedPartition> findSubsystems(const Matrix& scaled, PartitionOptions options,
                                             double megabytes = HUGE_VAL,
                                             std::optional<BoundedRipGraph>* rip = nullptr);

/// Removes a graph's edges between subsystems. A partitioner then no longer merges across them.
Matrix withoutCouplings(const Matrix& graph, const Partition& subsystems);

}  // namespace Cimmino::detail
