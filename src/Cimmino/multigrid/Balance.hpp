#pragma once

#include "Cimmino/linalg/Matrix.hpp"

namespace Cimmino::detail {

/// How close a matrix with a positive diagonal is to a diagonally dominant M-matrix, by its rows or by its
/// columns. Each figure is a mean over them, relative to the diagonal entry.
struct Dominance {
  double deficit = 1;        ///< By how much the sum is negative.
  double positive = 1;       ///< The sum of the positive entries off the diagonal.
  double excess = 1;         ///< By how much the magnitudes off the diagonal exceed it.
  double negativeShare = 1;  ///< The share whose sum is negative.
  double weakShare = 1;      ///< The share whose sum is below a thousandth.
  double margin = 0;         ///< The typical sum among the others.
  bool sumsToZero = false;   ///< Whether every sum is zero, so that the matrix is singular.

  /// Whether the diagonal outweighs the rest clearly, so that relaxation needs few steps.
  bool isStrong() const { return weakShare + excess < 0.01 && margin - 2 * positive > 0.1; }
};

/// Which factors of a scaling came from relaxation, and so are right only over short distances.
enum class Smoothed { Neither, Right, Both };

/// A scaling `M = diag(left) B diag(right)` of a square B that gives M a positive diagonal.
///
/// Aggregation takes the constant vector to be nearly a null vector of M and of its transpose. So the scaling
/// should leave no row or column with a negative sum, as is the case when a diffusion problem is assembled.
/// Both factors are zero for a *border* unknown, whose row and column M leaves out.
struct Balance {
  std::vector<double> left, right;  ///< For this rank's rows and then its ghosts.
  Dominance rows, columns;
  bool isSymmetric = false;
  Smoothed smoothed = Smoothed::Neither;
  double total = 0;  ///< The sum of M's entries over that of its diagonal.
};

/// Measures M in one pass. `diagonal` is B's, with the ghosts'. Collective, as are the others.
Balance balanceOf(const Matrix& b, const std::vector<double>& diagonal, std::vector<double> left,
                  std::vector<double> right);

/// With signs that make the entries off the diagonal negative, if there are such signs.
Balance withSpreadSigns(const Matrix& b, const std::vector<double>& diagonal, const Balance& start);
/// With right factors that relaxation has brought closer to a null vector.
Balance withSmoothedRight(const Matrix& b, const std::vector<double>& diagonal, const Balance& start);
/// Where only the rows or only the columns have no negative sums, finds the factors of the other side. It
/// returns nothing if `start` is good on both.
std::optional<Balance> completed(const Matrix& b, const std::vector<double>& diagonal, const Balance& start);

}  // namespace Cimmino::detail
