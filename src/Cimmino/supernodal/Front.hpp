#pragma once

#include <vector>

#include "Cimmino/supernodal/Products.hpp"

namespace Cimmino::detail {

/// The pivots of a factorization `P A Q = L D U`, in which L and U have ones on their diagonals.
template <class Scalar>
struct Pivots {
  /// The inverse of a 2 by 2 block of D, at `place` and the next.
  struct Pair {
    int place;
    Scalar first, mixed, second;
  };

  double threshold = 0;  ///< A diagonal entry is taken if it has this share of the largest in its column.
  bool mayPerturb = true;

  std::vector<Scalar> inverse;  ///< Of each pivot; 1 in a pair.
  std::vector<Pair> pairs;
  std::vector<int> rowAt;  ///< The place in which the analysis had each pivot's row.
  bool hasMoved = false;
  int perturbed = 0;
  int notPositive = 0;
  double smallest = HUGE_VAL;  ///< 0 if one is a NaN.
  double growth = 0;           ///< The largest product that was subtracted from an entry.
};

/// Eliminates the first `pivots` rows and columns of a dense matrix, which leaves L in their columns and the
/// Schur complement in the rest. Of a symmetric matrix only the lower triangle has a meaning.
///
/// Pivots are taken from those rows alone, so that the factors keep their pattern: by rows in LU, and as 1 by
/// 1 or 2 by 2 blocks in LDL^T. Where all are tiny, one is perturbed.
template <class L, class Scalar>
struct Front {
  /// The columns that are eliminated before the rest is updated. A pair may add one.
  static constexpr int blockWidth = 32;

  Scalar* values;
  Scalar* block;  ///< The rows of `D U` for those columns, transposed, with the same leading dimension.
  std::ptrdiff_t leading;
  int rows, pivots;
  int firstPlace;
  bool isSymmetric;
  Pivots<Scalar>& record;
  int blockStart = 0;

  /// Eliminates a block of columns from `first` on, and returns its end.
  int eliminateFrom(int first) {
    blockStart = first;
    int end = first;
    while (end < std::min(pivots, first + blockWidth)) end += isSymmetric ? takeSymmetric(end) : takeRow(end);
    productUpTo(end).fromBlock(values, end, rows, end, rows, isSymmetric);
    return end;
  }

 private:
  Scalar* column(int j) const { return values + j * leading; }
  Scalar* inBlock(int j) const { return block + (j - blockStart) * leading; }
  Product<L, Scalar> productUpTo(int j) const { return {column(blockStart), block, leading, j - blockStart}; }

  static double largest(const Scalar* x, int first, int end) {
    double even = 0, odd = 0;
    for (; first + 1 < end; first += 2) {
      even = std::max(even, sizeOf(x[first]));
      odd = std::max(odd, sizeOf(x[first + 1]));
    }
    return std::max({even, odd, first < end ? sizeOf(x[first]) : 0.0});
  }

  /// The candidate from `first` on with the largest entry in x.
  int bestCandidate(const Scalar* x, int first) const {
    const auto isSmaller = [](const Scalar& a, const Scalar& b) { return sizeOf(a) < sizeOf(b); };
    return static_cast<int>(std::max_element(x + first, x + pivots, isSmaller) - x);
  }

  void recordSwap(int j, int p) {
    std::swap(record.rowAt[firstPlace + j], record.rowAt[firstPlace + p]);
    record.hasMoved = true;
  }
  void recordSize(double size) { record.smallest = size > 0 ? std::min(record.smallest, size) : 0; }

  /// Makes column j of L from x, whose diagonal entry is the pivot. The rest of the pivot's column and row
  /// reach the sizes `below` and `beside`.
  void divide(const Scalar* x, int j, double below, double beside) {
    // About the root of the rounding, at which the perturbation and the growth do equal harm.
    constexpr double tiny = 1e-8;
    Scalar pivot = x[j];
    const double least = tiny * std::min(1.0, below * beside);
    if (sizeOf(pivot) < least && record.mayPerturb) {
      pivot = std::real(pivot) > 0 ? least : -least;
      ++record.perturbed;
    }
    recordSize(sizeOf(pivot));
    record.notPositive += std::real(pivot) > 0 ? 0 : 1;
    const Scalar inverse = record.inverse[firstPlace + j] = 1.0 / pivot;
    record.growth = std::max(record.growth, below * beside * sizeOf(inverse));
    Scalar* l = column(j);
    for (int i = j + 1; i < rows; ++i) l[i] = times(inverse, x[i]);
  }

  int takeRow(int j) {
    Scalar* x = column(j);
    productUpTo(j).fromColumn(x, j, j, rows);
    const double below = largest(x, j + 1, rows);
    if (const int p = sizeOf(x[j]) < record.threshold * below ? bestCandidate(x, j) : j; p != j) {
      for (int c = 0; c < rows; ++c) std::swap(column(c)[j], column(c)[p]);
      recordSwap(j, p);
    }
    Scalar* u = inBlock(j);
    for (int c = j + 1; c < rows; ++c) u[c] = column(c)[j];
    Product<L, Scalar>{block, column(blockStart), leading, j - blockStart}.fromColumn(u, j, j + 1, rows);
    divide(x, j, below, largest(u, j + 1, rows));
    return 1;
  }

  /// Column p of what remains at step j.
  void load(Scalar* x, int j, int p) const {
    for (int i = j; i < p; ++i) x[i] = column(i)[p];
    for (int i = p; i < rows; ++i) x[i] = column(p)[i];
    productUpTo(j).fromColumn(x, p, j, rows);
  }

  /// Swaps two rows and columns, with j <= p, in the front and in the block up to its column `last`. What
  /// would go to column j is left out, as the block holds it already.
  void swapSymmetric(int j, int p, int last) {
    if (j == p) return;
    for (int c = 0; c < j; ++c) std::swap(column(c)[j], column(c)[p]);
    for (int c = blockStart; c <= last; ++c) std::swap(inBlock(c)[j], inBlock(c)[p]);
    column(p)[p] = column(j)[j];
    for (int i = j + 1; i < p; ++i) column(i)[p] = column(j)[i];
    for (int i = p + 1; i < rows; ++i) column(p)[i] = column(j)[i];
    recordSwap(j, p);
  }

  /// Takes the diagonal entry if it is large enough. Otherwise it takes that entry, the best candidate's, or
  /// both, whichever keeps L smallest. Returns the number of columns.
  int takeSymmetric(int j) {
    Scalar* x = inBlock(j);
    load(x, j, j);
    double below = largest(x, j + 1, rows);
    if (sizeOf(x[j]) < record.threshold * below && j + 1 < pivots) {
      const int p = bestCandidate(x, j + 1);
      Scalar* y = inBlock(j + 1);
      load(y, j, p);
      const double restOfX = std::max(largest(x, j + 1, p), largest(x, p + 1, rows));
      const double restOfY = std::max(largest(y, j + 1, p), largest(y, p + 1, rows));
      const double first = sizeOf(x[j]), mixed = sizeOf(x[p]), second = sizeOf(y[p]);
      const double determinant = sizeOf(times(x[j], y[p]) - times(x[p], x[p]));
      // The reciprocal of the largest entry that each choice gives to L.
      const double byFirst = first / below;
      const double bySecond = second > 0 ? second / std::max(restOfY, mixed) : 0;
      const double byBoth =
          determinant / std::max(second * restOfX + mixed * restOfY, mixed * restOfX + first * restOfY);
      if (byBoth > std::max(byFirst, bySecond) && bySecond < record.threshold) {
        swapSymmetric(j + 1, p, j + 1);
        dividePair(j, std::max(restOfX, restOfY), byBoth);
        return 2;
      }
      if (bySecond > byFirst) {
        std::copy(y + j, y + rows, x + j);
        swapSymmetric(j, p, j);
        below = std::max(restOfY, mixed);
      }
    }
    divide(x, j, below, below);
    return 1;
  }

  void dividePair(int j, double below, double quality) {
    const Scalar* x = inBlock(j);
    const Scalar* y = inBlock(j + 1);
    const Scalar determinant = times(x[j], y[j + 1]) - times(x[j + 1], x[j + 1]);
    const Scalar scale = 1.0 / determinant;
    const typename Pivots<Scalar>::Pair pair{firstPlace + j, times(scale, y[j + 1]), -times(scale, x[j + 1]),
                                             times(scale, x[j])};
    record.pairs.push_back(pair);
    record.inverse[pair.place] = record.inverse[pair.place + 1] = 1;
    recordSize(sizeOf(determinant) / std::max({sizeOf(x[j]), sizeOf(x[j + 1]), sizeOf(y[j + 1])}));
    ++record.notPositive;
    record.growth = std::max(record.growth, 2 * below / quality);
    column(j)[j + 1] = 0;
    for (int i = j + 2; i < rows; ++i) {
      column(j)[i] = times(pair.first, x[i]) + times(pair.mixed, y[i]);
      column(j + 1)[i] = times(pair.mixed, x[i]) + times(pair.second, y[i]);
    }
  }
};

}  // namespace Cimmino::detail
