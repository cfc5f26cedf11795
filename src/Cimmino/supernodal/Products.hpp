#pragma once

// The arithmetic of the supernodal factors, for real and complex values.

#include <algorithm>
#include <cmath>
#include <complex>

#include "Cimmino/linalg/Lanes.hpp"

namespace Cimmino::detail {

/// The doubles in one value.
template <class Scalar>
constexpr int partsOf = std::is_same_v<Scalar, double> ? 1 : 2;

/// Within a factor of 1.5 of the magnitude, with no square root.
inline double sizeOf(double x) { return std::abs(x); }
inline double sizeOf(const std::complex<double>& z) { return std::abs(z.real()) + std::abs(z.imag()); }

/// `y += a x`. The complex operator would test each product for a NaN.
inline void addMultiple(double& y, double a, double x) { y += a * x; }
inline void addMultiple(std::complex<double>& y, const std::complex<double>& a,
                        const std::complex<double>& x) {
  y = {y.real() + a.real() * x.real() - a.imag() * x.imag(),
       y.imag() + a.real() * x.imag() + a.imag() * x.real()};
}

template <class Scalar>
Scalar times(const Scalar& a, const Scalar& x) {
  if constexpr (partsOf<Scalar> == 1) {
    return a * x;
  } else {
    return {a.real() * x.real() - a.imag() * x.imag(), a.real() * x.imag() + a.imag() * x.real()};
  }
}

/// `C -= A B^T` for dense matrices that are stored by columns, all with one leading dimension.
///
/// Nothing is packed or masked. Instead a column is a whole number of SIMD values, and the range of rows is
/// widened to whole ones. The caller keeps nothing of use in the rows that this adds. B is read a few rows
/// past its range.
template <class L, class Scalar>
struct Product {
  static constexpr int parts = partsOf<Scalar>;
  static constexpr int rowsPerValue = L::size / parts;
  /// A tile of C has three SIMD values in each of this many columns, and fills three quarters of the
  /// registers.
  static constexpr int tileColumns = (L::size == 8 ? 8 : 4) / parts;

  const Scalar* a;
  const Scalar* b;
  std::ptrdiff_t leading;
  int depth;  ///< The columns of A and B.

  /// `c -= A b^T`, for one row of B.
  void fromColumn(Scalar* c, int rowOfB, int firstRow, int endRow) const {
    if (depth > 0) fromColumns<1>(c, rowOfB, 1, firstRow, endRow);
  }

  /// For the columns from `first` up to `end`. With `isLower`, the rows above the diagonal are left out.
  void fromBlock(Scalar* c, int firstRow, int endRow, int first, int end, bool isLower) const {
    constexpr int rowsInCache = 96 / parts;  // Of A.
    for (int top = firstRow / rowsPerValue * rowsPerValue; top < endRow; top += rowsInCache) {
      const int bottom = std::min(endRow, top + rowsInCache);
      for (int j = first; j < (isLower ? std::min(end, bottom) : end); j += tileColumns)
        fromColumns<tileColumns>(c + j * leading, j, end - j, isLower ? std::max(top, j) : top, bottom);
    }
  }

 private:
  using Value = typename L::Value;

  template <int Columns>
  void fromColumns(Scalar* c, int rowOfB, int columns, int firstRow, int endRow) const {
    int i = firstRow / rowsPerValue * rowsPerValue;
    for (; i + 2 * rowsPerValue < endRow; i += 3 * rowsPerValue) fromTile<3, Columns>(c, i, rowOfB, columns);
    if (i + rowsPerValue < endRow) return fromTile<2, Columns>(c, i, rowOfB, columns);
    if (i < endRow) fromTile<1, Columns>(c, i, rowOfB, columns);
  }

  /// The products with the real and the imaginary parts of B are summed apart, and joined at the end.
  template <int Rows, int Columns>
  void fromTile(Scalar* c, int row, int rowOfB, int columns) const {
    const std::ptrdiff_t step = parts * leading;
    const auto* left = reinterpret_cast<const double*>(a + row);
    const auto* right = reinterpret_cast<const double*>(b + rowOfB);
    Value sum[Columns * parts][Rows] = {};
    for (int l = 0; l < depth; ++l, left += step, right += step) {
#pragma GCC unroll 8
      for (int j = 0; j < Columns * parts; ++j) {
#pragma GCC unroll 3
        for (int i = 0; i < Rows; ++i) sum[j][i] += L::at(left + i * L::size) * right[j];
      }
    }
#pragma GCC unroll 8
    for (int j = 0; j < Columns; ++j) {
      if (j >= columns) break;
#pragma GCC unroll 3
      for (int i = 0; i < Rows; ++i) {
        Value product = sum[parts * j][i];
        if constexpr (parts == 2) {
          Value turned{};
          for (int t = 0; t < L::size; ++t) turned[t] = sum[2 * j + 1][i][t ^ 1];
          Value signs{};
          for (int t = 0; t < L::size; ++t) signs[t] = t % 2 == 0 ? -1 : 1;
          product += signs * turned;
        }
        L::at(reinterpret_cast<double*>(c + row) + j * step + i * L::size) -= product;
      }
    }
  }
};

}  // namespace Cimmino::detail
