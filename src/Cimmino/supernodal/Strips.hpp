#pragma once

// Triangular factors as they are kept for the solves.
//
// A supernode's columns are cut into strips of up to four. Each strip is stored by rows: first its small
// triangle without the diagonal, and then its entries in each later row of the front. A solve reads the
// values once and in order, and touches a row of the right-hand sides once for each strip.

#include <cstdint>
#include <vector>

#include "Cimmino/supernodal/Products.hpp"

namespace Cimmino::detail {

struct Strip {
  static constexpr int mostWidth = 4;

  std::uint32_t firstBelow;  ///< Where the list of its later rows starts.
  std::uint16_t width, below;

  std::size_t entries() const { return std::size_t{width} * below + width * (width - 1U) / 2; }
};

/// Calls `kernel` with a strip's width as a constant.
template <class Kernel>
void withWidth(int width, const Kernel& kernel) {
  if (width == 4) return kernel(std::integral_constant<int, 4>());
  if (width == 1) return kernel(std::integral_constant<int, 1>());
  if (width == 2) return kernel(std::integral_constant<int, 2>());
  kernel(std::integral_constant<int, 3>());
}

/// Stores the strips of a dense matrix whose diagonal starts at `diagonal`, each column times its `factor` if
/// there are any. Returns the end of what it wrote.
template <class Scalar>
Scalar* storeStrips(const Scalar* diagonal, std::ptrdiff_t leading, int rows, int columns,
                    const Scalar* factor, Scalar* __restrict out) {
  for (int j = 0; j < columns; j += Strip::mostWidth) {
    withWidth(std::min(Strip::mostWidth, columns - j), [&](auto width) {
      const auto entry = [&](int i, int c) {
        const Scalar value = diagonal[i + (j + c) * leading];
        return factor != nullptr ? times(factor[j + c], value) : value;
      };
      for (int i = 1; i < width; ++i) {
        for (int c = 0; c < i; ++c) *out++ = entry(j + i, c);
      }
      for (int i = j + width; i < rows; ++i) {
        for (int c = 0; c < width; ++c) *out++ = entry(i, c);
      }
    });
  }
  return out;
}

/// `y += a x`. The type of the lanes is named, as deducing it would lose its alignment.
template <class L, class Scalar>
void addToLanes(typename L::Value& y, const Scalar& a, const typename L::Value& x) {
  if constexpr (partsOf<Scalar> == 1) {
    y += a * x;
  } else {
    addMultiple(y, a, x);
  }
}

/// A lower triangle with ones on its diagonal. It solves in place, for right-hand sides whose row is `N`
/// values of the type `L::Value`.
template <class Scalar>
struct Triangle {
  const std::vector<Strip>& strips;
  const int* rows;
  const Scalar* values;
  std::size_t entries;

  /// `x = diag(factor) T^-1 x`.
  template <class L, int N>
  void forward(const Scalar* factor, Scalar* x) const {
    const Scalar* __restrict next = values;
    std::ptrdiff_t first = 0;
    for (const Strip& strip : strips) {
      withWidth(strip.width, [&](auto width) {
        typename L::Value negated[width][N];
        for (int c = 0; c < width; ++c) {
          for (int t = 0; t < N; ++t) {
            auto& own = L::at(x + ((first + c) * N + t) * L::size);
            auto sum = own;
            for (int d = 0; d < c; ++d) addToLanes<L>(sum, next[d], negated[d][t]);
            negated[c][t] = -sum;
            own = typename L::Value{};
            addToLanes<L>(own, factor[first + c], sum);
          }
          next += c;
        }
        for (const int *row = rows + strip.firstBelow, *end = row + strip.below; row < end;
             ++row, next += width) {
          for (int t = 0; t < N; ++t) {
            auto& target = L::at(x + (std::ptrdiff_t{*row} * N + t) * L::size);
            auto sum = target;
            for (int c = 0; c < width; ++c) addToLanes<L>(sum, next[c], negated[c][t]);
            target = sum;
          }
        }
        first += width;
      });
    }
  }

  /// `x = T^-T x`, where x has `size` rows.
  template <class L, int N>
  void backward(int size, Scalar* x) const {
    const Scalar* __restrict next = values + entries;
    std::ptrdiff_t first = size;
    for (auto strip = strips.rbegin(); strip != strips.rend(); ++strip) {
      withWidth(strip->width, [&](auto width) {
        typename L::Value sum[width][N] = {};
        // The nearest rows come last, as they have only just been found.
        for (const int *end = rows + strip->firstBelow, *row = end + strip->below; row > end;) {
          --row;
          next -= width;
          for (int t = 0; t < N; ++t) {
            const auto known = L::at(x + (std::ptrdiff_t{*row} * N + t) * L::size);
            for (int c = 0; c < width; ++c) addToLanes<L>(sum[c][t], next[c], known);
          }
        }
        first -= width;
        for (int c = width - 1; c >= 0; --c) {
          next -= c;
          for (int t = 0; t < N; ++t) {
            const auto known = L::at(x + ((first + c) * N + t) * L::size) -= sum[c][t];
            for (int d = 0; d < c; ++d) addToLanes<L>(sum[d][t], next[d], known);
          }
        }
      });
    }
  }
};

}  // namespace Cimmino::detail
