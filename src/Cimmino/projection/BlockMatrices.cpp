#include "Cimmino/projection/BlockMatrices.hpp"

#include <cmath>

#include "Cimmino/linalg/Dense.hpp"
#include "Cimmino/linalg/RowSum.hpp"

namespace Cimmino::detail {

Csr extractDenseColumns(Compressed& block) {
  // The columns of a discretization overlap so much that long ones add little, so only outliers count.
  constexpr std::size_t longestSparse = 16;
  constexpr std::size_t outlier = 4;
  const int columns = count(block.columns);
  const std::size_t longest =
      std::max(longestSparse, outlier * block.matrix.entries() / std::max(1, columns));
  std::vector<std::size_t> length(columns);
  for (const int c : block.matrix.index) ++length[c];
  std::vector<int> place(columns, -1);
  int found = 0;
  for (int c = 0; c < columns; ++c) place[c] = length[c] > longest ? found++ : -1;
  if (found == 0) return {};

  Csr sparse, dense;
  sparse.reserve(block.matrix.entries());
  for (int i = 0; i < block.matrix.rows(); ++i) {
    block.matrix.forRow(i, [&](int c, double value) {
      place[c] < 0 ? sparse.append(c, value) : dense.append(place[c], value);
    });
    sparse.endRow();
    dense.endRow();
  }
  block.matrix = std::move(sparse);
  return transpose(dense, found);
}

void appendBorder(const Csr& dense, Csr& gram) {
  for (int d = 0; d < dense.rows(); ++d) {
    dense.forRow(d, [&](int i, double value) { gram.append(i, value); });
    gram.append(gram.rows(), -1);
    gram.endRow();
  }
}

std::optional<Csr> gramMatrix(const Compressed& block, std::size_t limit) {
  const Csr& b = block.matrix;
  const Csr bt = transpose(b, count(block.columns));
  Csr gram;
  gram.reserve(2 * b.entries());
  RowSum sum(b.rows());
  std::vector<std::size_t> end = bt.start;  // Of each column's entries in the rows so far.
  for (int i = 0; i < b.rows(); ++i) {
    b.forRow(i, [&](int c, double value) { sum.add(value, bt, bt.start[c], ++end[c]); });
    if (gram.entries() + sum.length() > limit) return std::nullopt;
    sum.drain([&](int j, double product) { gram.append(j, product); });
    if (b.length(i) == 0) gram.append(i, 0);
    gram.endRow();
  }
  return gram;
}

std::optional<Csr> denseGramMatrix(const Csr& block, int columns) {
  // The sparse product takes at least `entries^2 / columns` operations, each about 100 times as slow.
  const int n = block.rows();
  const auto entries = static_cast<double>(block.entries());
  if (n == 0 || entries < static_cast<double>(n) * std::max(n, columns / 10)) return std::nullopt;
  constexpr int width = 256;
  Dense tile(width, n), product(n, n);
  std::vector<std::size_t> next(block.start.begin(), block.start.end() - 1);
  for (Id first = 0; first < columns; first += width) {
    std::fill_n(tile.data(), tile.size(), 0.0);
    for (int i = 0; i < n; ++i) {
      std::size_t k = next[i];
      for (; k < block.start[i + 1] && block.index[k] < first + width; ++k) {
        if (block.index[k] < first) return std::nullopt;  // The row is not sorted.
        tile(static_cast<int>(block.index[k] - first), i) = block.value[k];
      }
      next[i] = k;
    }
    gemm('T', 'N', n, n, width, tile.data(), width, tile.data(), width, 1, product.data(), n);
  }
  Csr gram;
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j <= i; ++j) gram.append(j, product(j, i));
    gram.endRow();
  }
  return gram;
}

std::vector<bool> significantEntries(const Csr& gram, double tolerance) {
  std::vector<bool> keep(gram.entries());
  for (int i = 0; i < gram.rows(); ++i) {
    for (std::size_t k = gram.start[i]; k < gram.start[i + 1]; ++k) {
      keep[k] = gram.index[k] == i || std::abs(gram.value[k]) >= tolerance;
    }
  }
  return keep;
}

Csr thinned(const Csr& gram, const std::vector<bool>& keep) {
  Csr result;
  std::vector<double> dropped(gram.rows());
  std::vector<std::size_t> diagonal(gram.rows());
  for (int i = 0; i < gram.rows(); ++i) {
    for (std::size_t k = gram.start[i]; k < gram.start[i + 1]; ++k) {
      const int j = gram.index[k];
      if (j == i) diagonal[i] = result.entries();
      if (keep[k]) {
        result.append(j, gram.value[k]);
      } else {
        dropped[i] += std::abs(gram.value[k]);
        dropped[j] += std::abs(gram.value[k]);
      }
    }
    result.endRow();
  }
  for (int i = 0; i < gram.rows(); ++i) result.value[diagonal[i]] += dropped[i];
  return result;
}

Csr augmentedMatrix(const Compressed& block, double alpha, double delta) {
  Csr lower;
  lower.reserve(block.columns.size() + block.matrix.entries());
  for (int c = 0; c < count(block.columns); ++c) {
    lower.append(c, alpha);
    lower.endRow();
  }
  for (int i = 0; i < block.matrix.rows(); ++i) {
    block.matrix.forRow(i, [&](int c, double value) { lower.append(c, value); });
    if (delta > 0) lower.append(lower.rows(), -delta);
    lower.endRow();
  }
  return lower;
}

}  // namespace Cimmino::detail
