#pragma once

#include <memory>

#include "Cimmino/linalg/Matrix.hpp"

namespace Cimmino::detail {

/// B's entries, each replaced by `B_ij / B_ji`, or by 0 if one of the two is lost in rounding.
Csr mirrorRatios(const Matrix& b, const Matrix& transposed);

/// Factors for this rank's rows and ghosts with `f_j = f_i ratio_ij` along a spanning forest of the nonzero
/// ratios, which have B's pattern. The first row of each tree has 1. Collective.
std::vector<double> spreadFactors(const Matrix& b, const Csr& ratios);

/// Factors by row and by local column with which `diag(left) B diag(right)` is symmetric to rounding.
struct Symmetrizer {
  std::vector<double> left, right;
  bool flipsRows = false;  ///< Whether any rank has a negative factor.
};

/// For `B = Dr A Dc`. It is null unless A is symmetric but for the signs of its rows, as are saddle points
/// with negated constraints, and complex symmetric matrices in real form. Collective.
std::shared_ptr<const Symmetrizer> symmetrizerOf(const Matrix& b, const std::vector<double>& dr,
                                                 const std::vector<double>& dc);

}  // namespace Cimmino::detail
