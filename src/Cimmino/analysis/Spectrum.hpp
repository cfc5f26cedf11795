#pragma once

#include "Cimmino/inverse/Inverse.hpp"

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

/// All eigenvalues of the H that belongs to that inverse, from the dense matrix on the root.
Spectrum denseSpectrum(Inverse& inverse, const PanelMap& h);
/// The extreme ones, to three digits.
Spectrum extremeSpectrum(Inverse& inverse, const PanelMap& h, int maximumSteps);

}  // namespace Cimmino::detail
