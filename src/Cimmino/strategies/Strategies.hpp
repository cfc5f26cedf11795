#pragma once

#include "Cimmino/planning/Strategy.hpp"

namespace Cimmino::detail {

/// The library's strategies, in the order in which the planner asks them.
const Strategies& allStrategies();

const Strategy* borrowedStrategy();
const Strategy* multigridStrategy();
const Strategy* oneBlockStrategy();
const Strategy* sweepsStrategy();
const Strategy* squareBlocksStrategy();
const Strategy* blocksStrategy();

/// Whether one block could be factored as a band, for about the work of a few products.
bool hasNarrowBand(const Situation& situation);

/// The report's word for blocks that the chosen partitioner makes.
const char* blocksMethod(const SolverOptions& options);
/// The maps, orders and trees that the direct solver keeps for a block.
constexpr double blockBytesPerRow = 350;

/// The plan that factors the square parts of these subsystems, if it suits them and has not failed.
std::optional<Plan> squarePlanOn(std::shared_ptr<const RatedPartition> subsystems,
                                 const Situation& situation);
/// The plan that takes over from one with projections whose blocks turn out to be weakly coupled, if any may.
std::optional<Plan> onSquareParts(const Plan& projected, const BlockGraph& blocks,
                                  const Situation& situation);

/// The recipes of a factored block, from the cheapest Gram factors to a regularized augmented system, as far
/// as the asked form allows.
std::vector<ProjectionRecipe> blockRecipes(Form asked, const FactorOptions& factor, double dropTolerance);

}  // namespace Cimmino::detail
