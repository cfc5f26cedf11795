#pragma once

// When to look for weakly coupled subsystems, and what RIP blocks cost on them.

#include "Cimmino/planning/Strategy.hpp"

namespace Cimmino::detail {

/// The fact: null if the matrix has none.
struct FoundSubsystems {
  std::shared_ptr<const RatedPartition> blocks;
};

/// The subsystems, or null if there are none or they are not worth looking for. Where other plans compete,
/// the search runs only if it costs a small share of `priceToBeat`.
std::shared_ptr<const RatedPartition> lookForSubsystems(const Situation& situation, double priceToBeat);

/// Prices a plan whose `subsystems` and recipes are set, from their sizes and the iterations expected.
void setSubsystemCost(Plan& plan, const Situation& situation, double iterations);

}  // namespace Cimmino::detail
