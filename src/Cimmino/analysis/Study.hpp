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

/// How the columns fall among the blocks.
struct ColumnStructure {
  Id linkingColumns = 0;  ///< Those with entries in more than one block.
  /// Entry counts on a square grid over the matrix, by rows. The matrix's rows are ordered by block, and its
  /// columns by their one block, with the linking ones last.
  std::vector<Id> picture;
  int pictureSide = 0;
};

ColumnStructure columnStructure(const Matrix& matrix, const Partition& partition);

}  // namespace Cimmino::detail
