#pragma once

#include <functional>

#include "Cimmino/linalg/Panel.hpp"
#include "Cimmino/parallel/Team.hpp"

namespace Cimmino::detail {

/// Estimates of a symmetric operator's extreme eigenvalues. Both lie inside the spectrum.
struct Extremes {
  double smallest = 0;
  double largest = 0;
  int steps = 0;
  bool converged = false;  ///< Whether an eigenvalue lies within the relative tolerance of each.
};

/// Lanczos from the one-column panel `start`. It keeps three vectors: lost orthogonality only repeats
/// Ritz values, which leaves the extremes as they are. `enough`, if given, is asked after every step.
/// A start of zeros, as from the range of a zero matrix, gives zeros.
Extremes lanczos(const Team& team, const PanelMap& op, Panel start, int maximumSteps, double tolerance,
                 const std::function<bool(const Extremes&)>& enough = {});

}  // namespace Cimmino::detail
