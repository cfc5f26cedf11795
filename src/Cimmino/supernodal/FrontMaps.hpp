#pragma once

#include "Cimmino/graph/Supernodes.hpp"
#include "Cimmino/linalg/Csr.hpp"
#include "Cimmino/supernodal/Strips.hpp"

namespace Cimmino::detail {

/// The memory of the fronts, in values.
///
/// A front is made when its first child is finished, and each child is added to it at once. So only the
/// fronts on one path of the tree are alive. Two stacks hold them, and a child is never on its parent's.
struct FrontStacks {
  explicit FrontStacks(const Supernodes& tree);

  /// A whole number of the widest SIMD values. Multiples of a large power of 2 would crowd the cache's sets.
  static std::ptrdiff_t leadingDimension(int rows) {
    const int padded = divideUp(rows, 8) * 8;
    return padded % 64 == 0 ? padded + 8 : padded;
  }

  std::vector<bool> isOnSecond;
  std::size_t first = 0, second = 0;
  int largestFront = 0;  ///< In rows.
};

/// Where everything goes during a factorization, so that new values need no search.
struct FrontMaps {
  /// Rows within a front are counted in 16 bits, and those of all fronts together in 32.
  static bool canHold(const Supernodes& tree);

  FrontMaps() = default;
  /// `columnPlace` is the place of each column. Of a symmetric matrix, one triangle is given.
  FrontMaps(const Supernodes& tree, const MatrixView& matrix, const std::vector<int>& columnPlace,
            bool isSymmetric);

  /// An entry of the matrix, and its row and column in a front.
  struct Entry {
    std::uint32_t source;
    std::uint16_t row, column;
  };

  std::vector<std::uint32_t> rowStart, entryStart;  ///< Of each front, in the next three.
  std::vector<int> rows;                            ///< The place of each row of a front, in rising order.
  std::vector<std::uint16_t> inParent;  ///< Its row in the parent's front, unless it is a pivot's.
  std::vector<Entry> entries;
  std::vector<Strip> strips;
  std::size_t stripEntries = 0;
};

}  // namespace Cimmino::detail
