#pragma once

#include <algorithm>
#include <vector>

#include "Cimmino/platform/HeapReserve.hpp"
#include "Cimmino/platform/Integers.hpp"

namespace Cimmino::detail {

/// Sparse rows in compressed form, with local column numbers.
struct Csr {
  std::vector<std::size_t> start{0};  ///< Row i has the entries from `start[i]` up to `start[i + 1]`.
  std::vector<int> index;
  std::vector<double> value;

  static constexpr std::size_t prefetchDistance = 32;  ///< In entries.

  int rows() const { return count(start) - 1; }
  std::size_t entries() const { return index.size(); }
  std::size_t length(int row) const { return start[row + 1] - start[row]; }

  void reserve(std::size_t total) {
    reserveLarge(index, total);
    reserveLarge(value, total);
  }
  void append(int column, double entry) {
    index.push_back(column);
    value.push_back(entry);
  }
  void endRow() { start.push_back(index.size()); }

  /// Calls `visit(column, value)` for each entry of a row.
  template <class Visit>
  void forRow(int row, Visit&& visit) const {
    for (std::size_t k = start[row], end = start[row + 1]; k < end; ++k) visit(index[k], value[k]);
  }

  /// The same, for a pass over the rows in order that looks up `byColumn[column]`. It prefetches those
  /// values, as the columns of a network are scattered.
  template <class T, class Visit>
  void forRow(int row, const T* byColumn, Visit&& visit) const {
    const std::size_t last = entries() - 1;
    for (std::size_t k = start[row], end = start[row + 1]; k < end; ++k) {
      __builtin_prefetch(byColumn + index[std::min(k + prefetchDistance, last)]);
      visit(index[k], value[k]);
    }
  }
};

/// The entries for which `keep(row, column, value)` holds. It reserves room for all.
template <class Keep>
Csr filtered(const Csr& matrix, Keep keep) {
  Csr kept;
  kept.reserve(matrix.entries());
  for (int i = 0; i < matrix.rows(); ++i) {
    matrix.forRow(i, [&](int column, double value) {
      if (keep(i, column, value)) kept.append(column, value);
    });
    kept.endRow();
  }
  return kept;
}

/// A square matrix in compressed rows that lie elsewhere.
struct MatrixView {
  int rows = 0;
  const std::size_t* start = nullptr;
  const int* index = nullptr;
  const double* value = nullptr;

  std::size_t entries() const { return rows > 0 ? start[rows] : 0; }
};

inline MatrixView viewOf(const Csr& matrix) {
  return {matrix.rows(), matrix.start.data(), matrix.index.data(), matrix.value.data()};
}

/// The transpose of a matrix with `columns` columns. Its rows come out sorted.
Csr transpose(const Csr& matrix, int columns);

/// A block over just the columns that it touches.
struct Compressed {
  Csr matrix;
  std::vector<int> columns;  ///< The original number of each.
};

/// `scratch` has a -1 for every original column, and has again on return.
Compressed compress(const Csr& block, std::vector<int>& scratch);

}  // namespace Cimmino::detail
