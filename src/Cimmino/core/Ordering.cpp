#include "Cimmino/core/Ordering.hpp"

#include <trilinos_amd.h>

#include <new>
#include <numeric>

#include "Cimmino/core/Error.hpp"

namespace Cimmino::detail {

SerialGraph graphOf(const MatrixView& matrix) {
  const auto forEdges = [&](auto visit) {
    for (int i = 0; i < matrix.rows; ++i) {
      for (std::size_t k = matrix.start[i]; k < matrix.start[i + 1]; ++k) {
        if (matrix.index[k] == i) continue;
        visit(i, matrix.index[k]);
        visit(matrix.index[k], i);
      }
    }
  };
  std::vector<int> end(matrix.rows + 1);
  forEdges([&](int from, int /*to*/) { ++end[from + 1]; });
  std::partial_sum(end.begin(), end.end(), end.begin());
  SerialGraph graph;
  graph.neighbour.resize(end.back());
  forEdges([&](int from, int to) { graph.neighbour[end[from]++] = to; });

  // An unsymmetric matrix may give an edge twice.
  std::vector<int> seenFrom(matrix.rows, -1);
  int kept = 0;
  for (int v = 0, k = 0; v < matrix.rows; ++v) {
    for (; k < end[v]; ++k) {
      if (std::exchange(seenFrom[graph.neighbour[k]], v) != v) graph.neighbour[kept++] = graph.neighbour[k];
    }
    graph.start.push_back(kept);
  }
  graph.neighbour.resize(kept);
  return graph;
}

std::vector<int> minimumDegreeOrder(const MatrixView& matrix) {
  const std::vector<int> start(matrix.start, matrix.start + matrix.rows + 1);
  std::vector<int> vertexAt(matrix.rows);
  const int code =
      trilinos_amd_order(matrix.rows, start.data(), matrix.index, vertexAt.data(), nullptr, nullptr);
  if (code == TRILINOS_AMD_OUT_OF_MEMORY) throw std::bad_alloc();
  if (code < 0) throw Error(text("AMD failed with code ", code));
  return inverted(vertexAt);
}

std::vector<int> inverted(const std::vector<int>& permutation) {
  std::vector<int> inverse(permutation.size());
  for (int k = 0; k < count(permutation); ++k) inverse[permutation[k]] = k;
  return inverse;
}

}  // namespace Cimmino::detail
