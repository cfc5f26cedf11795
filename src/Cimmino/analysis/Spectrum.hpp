#pragma once

#include "Cimmino/projection/ProjectionSum.hpp"

namespace Cimmino::detail {

struct Spectrum {
  double smallest = 0;
  double largest = 0;
  std::vector<double> eigenvalues;  ///< On the root, in rising order, if all were computed.
  int lanczosSteps = 0;
  bool converged = true;

  double condition() const;
  /// The iterations after which CG has reduced the error's H-norm by the factor, at the latest.
  double iterationBound(double reduction) const;
};

/// All eigenvalues of H, from the dense matrix on the root.
Spectrum denseSpectrum(ProjectionSum& projections);
/// The extreme ones, to three digits.
Spectrum extremeSpectrum(ProjectionSum& projections, int maximumSteps);

}  // namespace Cimmino::detail
