#pragma once

#include <algorithm>
#include <complex>
#include <vector>

// Teuchos wraps neither the Cholesky routines for bands, nor any complex ones unless it was built for them.
// The last argument of a routine that takes a letter is the letter's length.
// NOLINTBEGIN(readability-identifier-naming,bugprone-macro-parentheses)
extern "C" {
#define CIMMINO_DECLARE_BAND_LU(letter, Scalar)                                                         \
  void letter##gttrf_(const int&, Scalar*, Scalar*, Scalar*, Scalar*, int*, int&);                      \
  void letter##gttrs_(const char&, const int&, const int&, const Scalar*, const Scalar*, const Scalar*, \
                      const Scalar*, const int*, Scalar*, const int&, int&, std::size_t);               \
  void letter##gbtrf_(const int&, const int&, const int&, const int&, Scalar*, const int&, int*, int&); \
  void letter##gbtrs_(const char&, const int&, const int&, const int&, const int&, const Scalar*,       \
                      const int&, const int*, Scalar*, const int&, int&, std::size_t);
CIMMINO_DECLARE_BAND_LU(d, double)
CIMMINO_DECLARE_BAND_LU(z, std::complex<double>)
void dpttrf_(const int&, double*, double*, int&);
void dpttrs_(const int&, const int&, const double*, const double*, double*, const int&, int&);
void dpbtrf_(const char&, const int&, const int&, double*, const int&, int&, std::size_t);
void dpbtrs_(const char&, const int&, const int&, const int&, const double*, const int&, double*, const int&,
             int&, std::size_t);
}
// NOLINTEND(readability-identifier-naming,bugprone-macro-parentheses)

namespace Cimmino::detail {

/// LAPACK's factors of a band matrix of `double` or `std::complex<double>`. Tridiagonal matrices have
/// routines of their own, which are several times as fast.
template <class Scalar>
class BandFactors {
 public:
  BandFactors() = default;
  /// A matrix of zeros. A definite one is real and symmetric, and only its lower triangle is stored.
  BandFactors(int size, int lower, int upper, bool isDefinite)
      : size_(size),
        lower_(lower),
        upper_(upper),
        height_(static_cast<int>(valuesPerRow(lower, upper, isDefinite))),
        isDefinite_(isDefinite),
        values_(static_cast<std::size_t>(height_) * size),
        pivots_(isDefinite ? 0 : size) {}

  /// How many values are stored for each row.
  static double valuesPerRow(int lower, int upper, bool isDefinite) {
    if (lower <= 1 && upper <= 1) return isDefinite ? 2 : 4;
    return isDefinite ? lower + 1.0 : 2.0 * lower + upper + 1;  // Row interchanges widen U by `lower`.
  }

  Scalar& operator()(int i, int j) { return values_[positionOf(i, j)]; }

  /// False if a pivot is zero, or of a definite matrix not positive.
  bool factor() {
    if (size_ == 0) return true;
    Scalar* a = values_.data();
    const std::size_t n = size_;
    int info = 0;
    if constexpr (std::is_same_v<Scalar, double>) {
      if (isDefinite_ && isTridiagonal()) dpttrf_(size_, a, a + n, info);
      if (isDefinite_ && !isTridiagonal()) dpbtrf_('L', size_, lower_, a, height_, info, 1);
      if (isDefinite_) return info == 0;
    }
    if (isTridiagonal()) {
      routineFor(dgttrf_, zgttrf_)(size_, a + n, a, a + 2 * n, a + 3 * n, pivots_.data(), info);
    } else {
      routineFor(dgbtrf_, zgbtrf_)(size_, size_, lower_, upper_, a, height_, pivots_.data(), info);
    }
    return info == 0;
  }

  double smallestPivot() const {
    double least = HUGE_VAL;
    for (int i = 0; i < size_; ++i) least = std::min(least, std::norm(values_[positionOf(i, i)]));
    return isDefinite_ && !isTridiagonal() ? least : std::sqrt(least);  // Cholesky stores the pivots' roots.
  }

  void solve(Scalar* columns, int width, int leadingDimension, bool transposed) const {
    if (size_ == 0 || width == 0) return;
    const Scalar* a = values_.data();
    const std::size_t n = size_;
    int info = 0;
    if constexpr (std::is_same_v<Scalar, double>) {
      if (isDefinite_ && isTridiagonal())
        return dpttrs_(size_, width, a, a + n, columns, leadingDimension, info);
      if (isDefinite_)
        return dpbtrs_('L', size_, lower_, width, a, height_, columns, leadingDimension, info, 1);
    }
    const char mode = transposed ? 'T' : 'N';
    if (isTridiagonal()) {
      routineFor(dgttrs_, zgttrs_)(mode, size_, width, a + n, a, a + 2 * n, a + 3 * n, pivots_.data(),
                                   columns, leadingDimension, info, 1);
    } else {
      routineFor(dgbtrs_, zgbtrs_)(mode, size_, lower_, upper_, width, a, height_, pivots_.data(), columns,
                                   leadingDimension, info, 1);
    }
  }

 private:
  template <class Real, class Complex>
  static auto routineFor(Real* real, Complex* complex) {
    return std::get < std::is_same_v<Scalar, double> ? 0 : 1 > (std::pair(real, complex));
  }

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
