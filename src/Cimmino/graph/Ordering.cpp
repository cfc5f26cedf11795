#include "Cimmino/graph/Ordering.hpp"

#include <trilinos_amd.h>

#include <array>
#include <limits>

#include "Cimmino/core/Error.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino::detail {
namespace {

void requireCountable(std::size_t edges, std::size_t vertices) {
  // Minimum degree needs a fifth more room than the edges take.
  if (edges + edges / 5 + 2 * vertices <= std::numeric_limits<int>::max()) return;
  throw InputError(text("a matrix whose graph has ", edges / 2,
                        " edges is too large for the 32-bit integers of the orderings; use more blocks"));
}

}  // namespace

SerialGraph graphOf(const MatrixView& matrix) {
  requireCountable(2 * matrix.entries(), matrix.rows);
  SerialGraph graph = graphFromEdges(matrix.rows, [&](auto visit) {
    for (int i = 0; i < matrix.rows; ++i) {
      for (std::size_t k = matrix.start[i]; k < matrix.start[i + 1]; ++k) {
        if (matrix.index[k] != i) visit(i, matrix.index[k]);
      }
    }
  });
  // An unsymmetric matrix may give an edge twice.
  std::vector<int> seenFrom(matrix.rows, -1);
  graph.keepEdges([&](int v, int u) { return std::exchange(seenFrom[u], v) != v; });
  return graph;
}

std::vector<int> minimumDegreeOrder(const SerialGraph& graph) {
  // AMD's inner routine: its front door would sort, transpose and add the pattern again.
  const int n = graph.vertices();
  requireCountable(graph.neighbour.size(), n);
  const int edges = count(graph.neighbour);
  std::vector<int> lists(edges + edges / 5 + 2 * static_cast<std::size_t>(n));
  std::copy(graph.neighbour.begin(), graph.neighbour.end(), lists.begin());
  std::vector<int> start = graph.start;
  std::vector<int> length(n), place(n);
  for (int v = 0; v < n; ++v) length[v] = graph.degree(v);
  std::array<std::vector<int>, 6> work;
  for (std::vector<int>& array : work) array.resize(n);
  trilinos_amd_2(n, start.data(), lists.data(), length.data(), count(lists), edges, work[0].data(),
                 place.data(), work[1].data(), work[2].data(), work[3].data(), work[4].data(), work[5].data(),
                 nullptr, nullptr);
  return place;
}

std::vector<int> inverted(const std::vector<int>& permutation) {
  std::vector<int> inverse(permutation.size());
  for (int k = 0; k < count(permutation); ++k) inverse[permutation[k]] = k;
  return inverse;
}

}  // namespace Cimmino::detail
