#pragma once

// When to look for weakly coupled subsystems, and what blocks cost on them.

#include "Cimmino/planning/Strategy.hpp"

namespace Cimmino::detail {

/// The maps, orders and trees that the direct solver keeps for a block.
constexpr double blockBytesPerRow = 350;

/// The report's word for blocks that the chosen partitioner makes.
inline const char* blocksMethod(const SolverOptions& options) {
  return options.partition.method == PartitionMethod::Rip ? "RIP blocks" : "blocks";
}

/// The subsystems, if they are known, if the parameters ask for a partition, or if long weak links suggest
/// them. Otherwise it is null, and there has been no search.
std::shared_ptr<const RatedPartition> likelySubsystems(const Situation& situation, double priceToBeat);

/// Searches without such a sign, but only if that costs a small share of `price`. True if it has newly found
/// any.
bool searchIfCheap(const Situation& situation, double price);

/// Prices a plan whose `subsystems` are set, from their sizes and the iterations expected. `fill` is the size
/// of its factors over that of the blocks' Gram matrices.
void setSubsystemCost(Plan& plan, const Situation& situation, const FactorOptions& factor, double fill,
                      double iterations);

}  // namespace Cimmino::detail
