#pragma once

// Inverses for matrices that are symmetric and positive definite or semidefinite. All are symmetric linear
// maps.

#include "Cimmino/inverse/Inverse.hpp"
#include "Cimmino/smoothed/Nodes.hpp"

namespace Cimmino::detail {

/// Both are for the matrix's present values.
struct SmoothedOptions {
  /// The w that makes `diag(w) B` symmetric with a positive diagonal. If it is not set, that is B itself.
  std::function<std::vector<double>()> weights{};
  /// If it is not set, the inverse looks for its matrix's nodes itself.
  std::function<const Nodes&()> nodes{};
};

/// One cycle of smoothed aggregation multigrid.
MakeInverse smoothedAggregation(SmoothedOptions options = {});
/// One solve with that cycle's smoother.
MakeInverse gaussSeidel(SmoothedOptions options = {});

/// What the first needs on a rank with so many rows and entries, or with no `vectors` the second.
Forecast smoothedForecast(double rows, double entries, int nodeSize, int vectors);

struct EdgeOptions {
  std::function<const Hints&()> hints;                ///< With a gradient.
  std::function<const std::vector<double>&()> units;  ///< Of B's unknowns, in those of the gradient.
};

/// Hiptmair and Xu's method (2007) for edge elements. Between two steps of the `smoother`, it corrects in the
/// gradients of nodal functions, and in the nodal vector fields along each axis. `nodal` is made for each of
/// those spaces. The smoother supplies the weights that make B symmetric.
MakeInverse auxiliarySpaces(EdgeOptions options, MakeInverse smoother, MakeInverse nodal);
/// What it holds beside its smoother, if `nodal` is smoothed aggregation.
Forecast auxiliaryForecast(double rows, double entries);

}  // namespace Cimmino::detail
