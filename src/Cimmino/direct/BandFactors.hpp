#pragma once

#include <complex>
#include <vector>

namespace Cimmino::detail {

/// LAPACK's factors of a band matrix of `double` or `std::complex<double>`. Tridiagonal matrices have
/// routines of their own, which are several times as fast.
template <class Scalar>
class BandFactors {
 public:
  BandFactors() = default;
  /// A matrix of zeros. A definite one is real and symmetric, and only its lower triangle is stored.
  BandFactors(int size, int lower, int upper, bool isDefinite);

  /// How many values are stored for each row.
  static double valuesPerRow(int lower, int upper, bool isDefinite);

  Scalar& operator()(int i, int j) { return values_[positionOf(i, j)]; }
  /// False if a pivot is zero, or of a definite matrix not positive.
  bool factor();
  double smallestPivot() const;
  void solve(Scalar* columns, int width, int leadingDimension, bool transposed) const;

 private:
  bool isTridiagonal() const { return lower_ <= 1 && upper_ <= 1; }
  std::size_t positionOf(int i, int j) const {
    // The diagonals of a tridiagonal matrix lie one after another: the main one, the lower and the upper.
    if (isTridiagonal())
      return static_cast<std::size_t>(size_) * (i == j ? 0 : i > j ? 1 : 2) + std::min(i, j);
    return static_cast<std::size_t>(height_) * j + (isDefinite_ ? 0 : lower_ + upper_) + i - j;
  }

  int size_ = 0;
  int lower_ = 0;
  int upper_ = 0;
  int height_ = 0;
  bool isDefinite_ = false;
  std::vector<Scalar> values_;
  std::vector<int> pivots_;
};

}  // namespace Cimmino::detail
