#include "Cimmino/direct/SerialEngines.hpp"

#include <cmath>

namespace Cimmino::detail {
namespace {

BandShape measured(const MatrixView& matrix, bool isSymmetric, int border, std::vector<int> order) {
  BandShape shape{matrix.rows, 0, 0, border, std::move(order)};
  int lower = 0;
  int upper = 0;
  for (int i = 0, inner = shape.inner(); i < matrix.rows; ++i) {
    const int row = shape.placeOf(i);
    for (std::size_t k = matrix.start[i]; k < matrix.start[i + 1] && row < inner; ++k) {
      const int column = shape.placeOf(matrix.index[k]);
      lower = std::max(lower, row - column);
      upper = std::max(upper, column < inner ? column - row : 0);
    }
  }
  shape.lower = isSymmetric ? std::max(lower, upper) : lower;
  shape.upper = isSymmetric ? shape.lower : upper;
  return shape;
}

/// A vertex of degree d makes the band at least d wide, and in the border it adds only a row and a column.
/// Returns the vertices that make the sum of the two least.
std::vector<bool> denseVertices(const SerialGraph& graph) {
  constexpr double borderWeight = 4;  // A column of the border costs a solve, and may cost accuracy.
  std::vector<int> withDegree(graph.vertices() + 1);
  for (int v = 0; v < graph.vertices(); ++v) ++withDegree[graph.degree(v)];
  int mostKept = graph.vertices();
  double least = HUGE_VAL;
  for (int degree = graph.vertices(), above = 0; degree >= 0; above += withDegree[degree--]) {
    if (withDegree[degree] == 0 || degree + borderWeight * above >= least) continue;
    least = degree + borderWeight * above;
    mostKept = degree;
  }
  std::vector<bool> isDense(graph.vertices());
  for (int v = 0; v < graph.vertices(); ++v) isDense[v] = graph.degree(v) > mostKept;
  return isDense;
}

SerialGraph withoutEdgesOf(SerialGraph graph, const std::vector<bool>& isDense) {
  graph.keepEdges([&](int v, int u) { return !isDense[v] && !isDense[u]; });
  return graph;
}

}  // namespace

BandShape naturalBand(const MatrixView& matrix, bool isSymmetric) {
  return measured(matrix, isSymmetric, 0, {});
}

BandShape reorderedBand(const MatrixView& matrix, bool isSymmetric, const SerialGraph& graph) {
  const std::vector<bool> isDense = denseVertices(graph);
  const int border = static_cast<int>(std::count(isDense.begin(), isDense.end(), true));
  const auto inOrder = [&](auto vertexAt) {
    std::vector<int> order(matrix.rows);
    for (int at = 0, inBand = 0, inBorder = matrix.rows - border; at < matrix.rows; ++at)
      order[vertexAt(at)] = isDense[vertexAt(at)] ? inBorder++ : inBand++;
    return measured(matrix, isSymmetric, border, std::move(order));
  };
  const LevelSets levels = border > 0 ? levelSets(withoutEdgesOf(graph, isDense), 1) : levelSets(graph, 1);
  BandShape searched = inOrder([&](int at) { return levels.order[at]; });
  if (border == 0) return searched;
  BandShape kept = inOrder([](int at) { return at; });
  return kept.lower + kept.upper <= searched.lower + searched.upper ? std::move(kept) : std::move(searched);
}

}  // namespace Cimmino::detail
