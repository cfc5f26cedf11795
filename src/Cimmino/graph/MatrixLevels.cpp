#include "Cimmino/graph/MatrixLevels.hpp"

#include <array>
#include <limits>
#include <numeric>

namespace Cimmino::detail {
namespace {

/// The whole pattern on the root, with global column numbers.
SerialGraph gatherPattern(const Matrix& matrix) {
  const Csr& a = matrix.local();
  const std::vector<Id> ids = matrix.columnIds();
  std::vector<int> lengths(a.rows()), columns(a.entries());
  for (int i = 0; i < a.rows(); ++i) lengths[i] = static_cast<int>(a.length(i));
  std::transform(a.index.begin(), a.index.end(), columns.begin(),
                 [&](int c) { return static_cast<int>(ids[c]); });
  SerialGraph pattern;
  for (const int length : matrix.team().gather(lengths).items)
    pattern.start.push_back(pattern.start.back() + length);
  pattern.neighbour = matrix.team().gather(columns).items;
  return pattern;
}

/// By a sum of hashes that cancels between (i, j) and (j, i).
bool isSymmetric(const SerialGraph& pattern) {
  std::uint64_t sum = 0;
  for (std::uint64_t i = 0; i + 1 < pattern.start.size(); ++i) {
    for (int k = pattern.start[i]; k < pattern.start[i + 1]; ++k) {
      const std::uint64_t j = pattern.neighbour[k];
      const std::uint64_t product = (i + 0x9e3779b9) * (j + 0x9e3779b9) * 0xbf58476d1ce4e5b9ULL;
      sum += (product >> 20U) * (i - j);
    }
  }
  return sum == 0;
}

/// Adds the reverse of every edge. Its columns become the vertices from `offset` on.
SerialGraph withReverseEdges(const SerialGraph& pattern, int offset, int vertices) {
  const auto forEdges = [&](auto visit) {
    for (int i = 0; i < pattern.vertices(); ++i) {
      for (int k = pattern.start[i]; k < pattern.start[i + 1]; ++k) {
        visit(i, offset + pattern.neighbour[k]);
        visit(offset + pattern.neighbour[k], i);
      }
    }
  };
  SerialGraph graph;
  graph.start.assign(vertices + 1, 0);
  forEdges([&](int from, int /*to*/) { ++graph.start[from + 1]; });
  std::partial_sum(graph.start.begin(), graph.start.end(), graph.start.begin());
  graph.neighbour.resize(graph.start.back());
  std::vector<int> next = graph.start;
  forEdges([&](int from, int to) { graph.neighbour[next[from]++] = to; });
  return graph;
}

/// A level of S rows bounds the V before it. Dissection cuts the n rows into about n / V such pieces at every
/// scale, each with a front of about S, and a level stands for the share S / V of a scale. False if the
/// levels still grow geometrically halfway through.
bool addComponent(const std::vector<double>& widths, FactorSize& size) {
  // Fitted to METIS's factors of 2D and 3D meshes, which it meets within a factor of 2.
  constexpr double entriesPerSquare = 3;
  constexpr double flopsPerCube = 6;
  constexpr double tooSmallToMatter = 100;
  const double n = std::accumulate(widths.begin(), widths.end(), 0.0);
  double volume = 0;
  for (const double width : widths) {
    volume += width;
    const double fronts = width > 0 ? n * width / (volume * volume) : 0;
    size.entries += entriesPerSquare * fronts * width * width;
    size.flops += flopsPerCube * fronts * width * width * width;
    if (2 * volume >= n) return width < 0.4 * volume || width < tooSmallToMatter;
  }
  return true;
}

}  // namespace

bool MatrixLevels::canHold(const Matrix& matrix) {
  return 2 * matrix.globalEntries() + matrix.rows().global() + matrix.columns().global() <
         std::numeric_limits<int>::max();
}

MatrixLevels::MatrixLevels(const Matrix& matrix, bool aligned) {
  SerialGraph graph = gatherPattern(matrix);
  const int rows = graph.vertices();
  const int columns = matrix.team().isRoot() ? static_cast<int>(matrix.columns().global()) : 0;
  if (!aligned || !isSymmetric(graph))
    graph = withReverseEdges(graph, aligned ? 0 : rows, aligned ? rows : rows + columns);
  const LevelSets levels = levelSets(graph, 1);

  // Two steps through the columns span two layers of a mesh, and one layer separates a square matrix.
  const int layers = !aligned && rows == columns ? 2 : 1;
  FactorSize size;
  bool isMesh = true;
  int level = 0;
  std::vector<double> widths;
  for (const int end : levels.componentEnd) {
    for (widths.clear(); level < end; ++level) {
      const std::size_t before = rows_.size();
      std::copy_if(levels.order.begin() + levels.start[level], levels.order.begin() + levels.start[level + 1],
                   std::back_inserter(rows_), [=](int v) { return v < rows; });
      widths.insert(widths.end(), layers, static_cast<double>(rows_.size() - before) / layers);
    }
    isMesh = addComponent(widths, size) && isMesh;
  }
  std::array found{size.entries, size.flops, isMesh ? 0.0 : 1.0};
  matrix.team().reduce(found.data(), found.size(), MPI_SUM);
  if (found[2] == 0) size_ = {found[0], found[1]};
}

}  // namespace Cimmino::detail
