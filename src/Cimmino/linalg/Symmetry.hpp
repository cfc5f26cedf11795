#pragma once

#include <cmath>
#include <functional>
#include <memory>

#include "Cimmino/linalg/Matrix.hpp"

namespace Cimmino::detail {

/// The mirror images of a square matrix's entries.
class MirrorEntries {
 public:
  /// Keeps the reference. Collective.
  explicit MirrorEntries(const Matrix& b);

  /// `B_ji`, for an own row i and a local column j.
  double operator()(int i, int j) const;
  /// `B_ij / B_ji`, or 0 if one of the two is lost in rounding.
  double ratio(int i, int j, double value) const {
    const double mirror = (*this)(i, j);
    return std::abs(value * mirror) > 1e-26 ? value / mirror : 0;
  }

 private:
  const Matrix& b_;
  Csr ofGhosts_;  ///< Their rows' entries in this rank's columns.
};

/// Factors for this rank's rows and ghosts with `f_j = f_i ratio(i, j, B_ij)` along a spanning forest of the
/// nonzero ratios. The first row of each tree has 1. Collective.
std::vector<double> spreadFactors(const Matrix& b, const std::function<double(int, int, double)>& ratio);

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
