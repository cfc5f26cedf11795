#pragma once

#include "Cimmino/projection/Projector.hpp"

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
Spectrum denseSpectrum(Projector& projector);
/// The extreme ones, to three digits.
Spectrum extremeSpectrum(Projector& projector, int maximumSteps);

}  // namespace Cimmino::detail
