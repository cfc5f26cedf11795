#pragma once

#include "Cimmino/supernodal/Multifrontal.hpp"

namespace Cimmino::detail {

/// Right-hand sides, with `row` and `column` values between neighbours.
template <class Scalar>
struct RightHandSides {
  Scalar* values;
  int width;
  std::ptrdiff_t row, column;
};

/// The supernodal LDL^T or LU of one pattern, for `double` or `std::complex<double>`. The entries are
/// expected to be scaled, so that the largest are about 1.
template <class Scalar>
class SupernodalFactors {
 public:
  /// `columnAt` is the column that is matched to each row, or empty for the diagonal's.
  SupernodalFactors(Supernodes tree, const std::vector<int>& columnAt, bool isSymmetric);

  /// What it holds from the first factorization on, and what it takes on top of that during one.
  double heldBytes(std::size_t matrixEntries) const;
  double passingBytes(std::size_t matrixEntries) const;

  /// `imaginary` is null for real values. The pattern is the same in every call. `threshold` is that of
  /// `Pivots`; with 0 there is neither pivoting nor perturbation.
  const Pivots<Scalar>& factor(const MatrixView& matrix, const double* imaginary, double threshold);

  /// Nothing is allocated in a solve of up to that width.
  void reserve(int width);
  /// In place. The transpose is not conjugated.
  void solve(const RightHandSides<Scalar>& sides, bool transposed);

 private:
  template <class L, int N>
  void solveSome(const RightHandSides<Scalar>& sides, bool transposed) const;
  void followPivots();

  Supernodes tree_;
  FrontStacks stacks_;
  FrontMaps maps_;  ///< Made by the first factorization, as many analyses are only forecasts.
  bool isSymmetric_;
  std::vector<int> columnPlace_;
  Pivots<Scalar> pivots_;
  AlignedValues<Scalar> lower_, upper_, work_;
  std::vector<int> movedRows_, movedPlace_;  ///< The maps' rows and the tree's places, after pivoting.
};

}  // namespace Cimmino::detail
