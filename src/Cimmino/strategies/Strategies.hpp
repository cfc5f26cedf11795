#pragma once

#include "Cimmino/planning/Strategy.hpp"

namespace Cimmino::detail {

/// The library's strategies, in the order in which the planner asks them.
const Strategies& allStrategies();

const Strategy* borrowedStrategy();
const Strategy* multigridStrategy();
const Strategy* oneBlockStrategy();
const Strategy* sweepsStrategy();
const Strategy* blocksStrategy();

/// Whether one block could be factored as a band, for about the work of a few products.
bool hasNarrowBand(const Situation& situation);

/// The recipes of a factored block, from the cheapest Gram factors to a regularized augmented system, as far
/// as the asked form allows.
std::vector<ProjectionRecipe> blockRecipes(Form asked, const FactorOptions& factor, double dropTolerance);

}  // namespace Cimmino::detail
