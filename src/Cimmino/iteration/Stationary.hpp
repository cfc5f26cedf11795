#pragma once

#include "Cimmino/projection/ProjectionSum.hpp"

namespace Cimmino::detail {

/// A relaxation parameter that converges: at most 1, and safely below `2 / lambda_max(H)`.
double chooseRelaxation(ProjectionSum& projections);

/// That many stationary steps on `H Y = Xi` from zero, for a column panel; with none, Xi itself.
Panel stationarySteps(ProjectionSum& projections, Panel xi, int steps, double omega);

}  // namespace Cimmino::detail
