#pragma once

#include "Cimmino/inverse/Inverse.hpp"
#include "Cimmino/iteration/CorrectionCycle.hpp"
#include "Cimmino/iteration/Recycler.hpp"
#include "Cimmino/iteration/SolveState.hpp"
#include "Cimmino/linalg/Lanczos.hpp"

namespace Cimmino::detail {

/// What a method works with: the operators B and H, and an inverse.
struct MethodParts {
  const DistributedBlocks& system;
  Inverse& inverse;
  PanelMap h;
  const IterationRecipe& recipe;
  const Weights& weights;
  Recycler& recycler;
  std::function<double()> relaxation;
  Companion* companion = nullptr;
};

/// H's, by Lanczos from a seeded start. H belongs to that inverse.
Extremes extremeEigenvalues(Inverse& inverse, const PanelMap& h, int maximumSteps, double tolerance);

/// That many stationary steps on `H Y = Xi` from zero, for a column panel; with none, Xi itself.
Panel stationarySteps(const PanelMap& h, Panel xi, int steps, double omega);

}  // namespace Cimmino::detail
