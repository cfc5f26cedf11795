#include "Cimmino/direct/StaticOrder.hpp"

namespace Cimmino::detail {
namespace {

/// A matching can spoil a symmetric pattern, and even a convection whose diagonal is so small beside the rest
/// is stable without one, after a step of refinement.
constexpr double weakUnsymmetricDiagonal = 1e-6;

/// The rows whose diagonal entry is small beside their largest. Empty if there are none.
std::vector<bool> weakRows(const MatrixPiece& matrix, bool isSymmetric) {
  std::vector<float> largest(matrix.size), own(matrix.size);
  matrix.forEntries(isSymmetric, [&](int i, int j, std::size_t k) {
    const auto size = static_cast<float>(matrix.sizeOf(k));
    largest[i] = std::max(largest[i], size);
    if (i == j) own[i] = size;
  });
  std::vector<bool> isWeak(matrix.size);
  const double weak = isSymmetric ? weakDiagonal : weakUnsymmetricDiagonal;
  for (int i = 0; i < matrix.size; ++i) isWeak[i] = own[i] < weak * largest[i];
  return std::find(isWeak.begin(), isWeak.end(), true) != isWeak.end() ? isWeak : std::vector<bool>();
}

/// A permutation. A row that is not weak prefers its diagonal entry. Rows that found no column get those that
/// are left over.
std::vector<int> matchedColumns(const MatrixPiece& matrix, const std::vector<bool>& isWeak) {
  const MatrixView& rows = matrix.rows;
  Csr sizes{{rows.start, rows.start + rows.rows + 1}, {rows.index, rows.index + rows.entries()}, {}};
  sizes.value.resize(rows.entries());
  std::vector<double> largest(matrix.size);
  matrix.forEntries(false, [&](int i, int /*j*/, std::size_t k) {
    largest[i] = std::max(largest[i], sizes.value[k] = matrix.sizeOf(k));
  });
  constexpr double lead = 1.01;
  matrix.forEntries(false, [&](int i, int j, std::size_t k) {
    if (i == j && !isWeak[i]) sizes.value[k] = lead * largest[i];
  });
  std::vector<int> columnAt = matchLargeEntries(sizes, matrix.size);
  std::vector<bool> isTaken(matrix.size);
  for (const int column : columnAt) {
    if (column >= 0) isTaken[column] = true;
  }
  int next = 0;
  for (int& column : columnAt) {
    while (column < 0 && isTaken[next]) ++next;
    if (column < 0) column = next++;
  }
  return columnAt;
}

/// For each weak row of a symmetric matrix, a row with which it makes a good 2 by 2 pivot, and the reverse.
std::vector<int> partnersOf(const MatrixPiece& matrix, const std::vector<bool>& isWeak) {
  std::vector<int> weak, number(matrix.size, -1);
  for (int i = 0; i < matrix.size; ++i) {
    if (isWeak[i]) number[i] = count(weak), weak.push_back(i);
  }
  Csr sizes;
  sizes.start.assign(weak.size() + 2, 0);
  const auto forWeakRows = [&](auto visit) {
    matrix.forEntries(true, [&](int i, int j, std::size_t k) {
      if (number[i] >= 0 && i != j) visit(number[i], j, k);
    });
  };
  forWeakRows([&](int row, int /*j*/, std::size_t /*k*/) { ++sizes.start[row + 2]; });
  std::partial_sum(sizes.start.begin(), sizes.start.end(), sizes.start.begin());
  sizes.index.resize(sizes.start.back());
  sizes.value.resize(sizes.start.back());
  forWeakRows([&](int row, int j, std::size_t k) {
    const std::size_t at = sizes.start[row + 1]++;
    sizes.index[at] = j;
    sizes.value[at] = matrix.sizeOf(k);
  });
  sizes.start.pop_back();

  // The matching makes paths and cycles. Every other link is taken, so that a path's one strong row is the
  // one that may be left out.
  const std::vector<int> columnAt = matchLargeEntries(sizes, matrix.size);
  const auto after = [&](int i) { return i >= 0 && number[i] >= 0 ? columnAt[number[i]] : -1; };
  std::vector<bool> isReached(matrix.size);
  for (const int column : columnAt) {
    if (column >= 0) isReached[column] = true;
  }
  std::vector<int> partner(matrix.size, -1);
  for (const bool inCycles : {false, true}) {
    for (int i : weak) {
      if (isReached[i] != inCycles) continue;
      for (; after(i) >= 0 && partner[i] < 0 && partner[after(i)] < 0; i = after(after(i))) {
        partner[i] = after(i);
        partner[after(i)] = i;
      }
    }
  }
  return partner;
}

}  // namespace

std::vector<int> orderWithPartners(const MatrixPiece& lower, const OrderOf& orderOf) {
  const std::vector<bool> isWeak = weakRows(lower, true);
  return orderInPairs(graphOf(lower.rows), isWeak.empty() ? std::vector<int>() : partnersOf(lower, isWeak),
                      isWeak, orderOf);
}

StaticOrder::StaticOrder(const MatrixPiece& matrix, MatrixKind structure, const std::vector<int>& given,
                         double heavyFlopsPerEntry) {
  const bool isSymmetric = structure != MatrixKind::Unsymmetric;
  const bool mayPivot = structure == MatrixKind::Unsymmetric || structure == MatrixKind::Indefinite;
  const std::vector<bool> isWeak =
      mayPivot && (given.empty() || isSymmetric) ? weakRows(matrix, isSymmetric) : std::vector<bool>();
  const std::vector<int> partner =
      isSymmetric && !isWeak.empty() ? partnersOf(matrix, isWeak) : std::vector<int>();
  MatrixView pattern = matrix.rows;
  std::vector<int> moved;
  if (!isSymmetric && !isWeak.empty()) {
    columnAt = matchedColumns(matrix, isWeak);
    const std::vector<int> rowOf = inverted(columnAt);
    moved.resize(pattern.entries());
    for (std::size_t k = 0; k < moved.size(); ++k) moved[k] = rowOf[pattern.index[k]];
    pattern.index = moved.data();
  }

  const SerialGraph graph = graphOf(pattern);
  if (!isSymmetric)
    pairedShare =
        2 - count(graph.neighbour) / std::max(1.0, static_cast<double>(pattern.entries()) - matrix.size);
  const auto treeBy = [&](const OrderOf& orderOf) {
    return Supernodes(EliminationTree(graph, orderInPairs(graph, partner, isWeak, orderOf)), partner);
  };
  tree = given.empty() ? treeBy(minimumDegreeOrder) : Supernodes(EliminationTree(graph, given), partner);
  if (!given.empty() || tree.flops <= heavyFlopsPerEntry * static_cast<double>(pattern.entries())) return;
  Supernodes dissected = treeBy(metisOrder);
  isDissected = dissected.entries <= tree.entries;
  if (isDissected) tree = std::move(dissected);
}

}  // namespace Cimmino::detail
