#pragma once

// When to look for weakly coupled subsystems, and what RIP blocks cost on them.

#include "Cimmino/planning/Strategy.hpp"

namespace Cimmino::detail {

/// The fact: null if the matrix has none.
struct FoundSubsystems {
  std::shared_ptr<const RatedPartition> blocks;
};

/// The subsystems, if an earlier plan has them, if the parameters ask for a partition, or if long weak links
/// suggest them. Otherwise it is null, and there has been no search.
std::shared_ptr<const RatedPartition> likelySubsystems(const Situation& situation, double priceToBeat);

/// Searches without such a sign, but only if that costs a small share of `priceToBeat`.
std::shared_ptr<const RatedPartition> subsystemsIfCheapToFind(const Situation& situation, double priceToBeat);

/// Prices a plan whose `subsystems` and recipes are set, from their sizes and the iterations expected.
void setSubsystemCost(Plan& plan, const Situation& situation, double iterations);

}  // namespace Cimmino::detail
