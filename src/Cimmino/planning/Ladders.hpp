#pragma once

// The rungs that a block climbs until its projection is accurate.

#include "Cimmino/parameters/SolverOptions.hpp"
#include "Cimmino/planning/Facts.hpp"

namespace Cimmino::detail {

std::vector<ProjectionRecipe> sweepLadder(const ProjectionOptions& asked, Precision precision,
                                          double entriesPerColumn);

/// From `first`'s factors up to exact ones, and then a generalized inverse.
std::vector<ProjectionRecipe> oneBlockLadder(const ProjectionRecipe& first);

/// From the lightest Gram factors to a regularized augmented system, as far as the asked form allows.
std::vector<ProjectionRecipe> blocksLadder(Form asked, const FactorOptions& factor, double dropTolerance);

/// The low-rank tolerance that served on every mesh tried. It is absolute, and B's entries are about 1.
constexpr double usualCompression = 1e-4;

}  // namespace Cimmino::detail
