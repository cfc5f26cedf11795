#include "Cimmino/graph/MatrixLevels.hpp"
#include "Cimmino/graph/EliminationTree.hpp"
#include "Cimmino/graph/Ordering.hpp"

#include <array>
#include <cmath>
#include <limits>
#include <numeric>
#include <tuple>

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

/// How a factor grows with a graph, but for a constant. A level of S rows bounds the V before it. Dissection
/// cuts the n rows into about n / V such pieces at every scale, each with a front of about S, and a level
/// stands for the share S / V of a scale.
void addGrowth(const std::vector<double>& widths, FactorSize& size) {
  const double n = std::accumulate(widths.begin(), widths.end(), 0.0);
  double volume = 0;
  for (auto width = widths.begin(); 2 * volume < n; ++width) {
    const double counted = std::min(*width, n / 2 - volume);
    volume += counted;
    const double fronts = counted > 0 ? n * counted / (volume * volume) : 0;
    const double front = std::min(*width, volume);
    size.entries += fronts * front * front;
    size.flops += fronts * front * front * front;
  }
}

/// The lower triangle of the pattern among the first of some rows, up to about `mostEntries`. Unless
/// `aligned`, they are linked through the graph's further vertices, of which dense ones are passed over.
Csr patternAmong(const SerialGraph& graph, const int* first, int rows, bool aligned,
                 std::size_t mostEntries) {
  const double dense = 10 * std::sqrt(graph.vertices());
  std::vector<int> number(graph.vertices(), -1), seenBy(rows, -1);
  std::vector<std::vector<int>> members;
  Csr lower;
  for (int i = 0; i < rows && lower.entries() < mostEntries; ++i) {
    const auto link = [&](int j) {
      if (j >= 0 && std::exchange(seenBy[j], i) != i) lower.index.push_back(j);
    };
    for (int k = graph.start[first[i]]; k < graph.start[first[i] + 1]; ++k) {
      const int v = graph.neighbour[k];
      if (aligned) link(number[v]);
      if (aligned || graph.start[v + 1] - graph.start[v] > dense) continue;
      if (number[v] < 0) number[v] = count(members);
      if (number[v] == count(members)) members.emplace_back();
      std::for_each(members[number[v]].begin(), members[number[v]].end(), link);
      members[number[v]].push_back(i);
    }
    number[first[i]] = i;
    lower.endRow();
  }
  return lower;
}

/// The constant of `addGrowth`, from the true factor of the first few levels of a component. It differs
/// widely between kinds of element, and is tiny for a circuit.
FactorSize calibrate(const SerialGraph& graph, const int* first, std::vector<double> widths, bool aligned) {
  constexpr double share = 16;
  constexpr double fewest = 500;
  constexpr double most = 6000;
  constexpr FactorSize byDissection{0.8, 0.6};  // As shares of what minimum degree gives at that size.
  const double n = std::accumulate(widths.begin(), widths.end(), 0.0);
  const Csr lower = patternAmong(
      graph, first, static_cast<int>(std::min(n, std::clamp(n / share, fewest, most))), aligned,
      static_cast<std::size_t>(fewest * fewest + static_cast<double>(graph.neighbour.size()) / share));
  const SerialGraph sample = graphOf(viewOf(lower));
  FactorSize found, model;
  for (const int below : EliminationTree(sample, minimumDegreeOrder(sample)).below) {
    found.entries += below + 1;
    found.flops += std::pow(below + 1, 2);
  }
  double left = lower.rows();
  for (double& width : widths) left -= width = std::min(width, left);
  addGrowth(widths, model);
  return {byDissection.entries * found.entries / model.entries,
          byDissection.flops * found.flops / model.flops};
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

  int level = 0;
  std::vector<double> widths, ofLargest;
  std::size_t largestFirst = 0;
  std::size_t largestRows = 0;
  for (const int end : levels.componentEnd) {
    const std::size_t first = rows_.size();
    for (widths.clear(); level < end; ++level) {
      const std::size_t before = rows_.size();
      std::copy_if(levels.order.begin() + levels.start[level], levels.order.begin() + levels.start[level + 1],
                   std::back_inserter(rows_), [=](int v) { return v < rows; });
      widths.push_back(static_cast<double>(rows_.size() - before));
    }
    addGrowth(widths, size_);
    if (rows_.size() - first > largestRows)
      std::tie(largestFirst, largestRows, ofLargest) = std::tuple(first, rows_.size() - first, widths);
  }
  const FactorSize constant =
      largestRows > 0 ? calibrate(graph, &rows_[largestFirst], ofLargest, aligned) : FactorSize{};
  // A square matrix is factored as it is, with separators half as thick as its Gram matrix's.
  const double thickness = !aligned && rows == columns ? 0.5 : 1;
  size_ = {matrix.team().sum(size_.entries * constant.entries * std::pow(thickness, 2)),
           matrix.team().sum(size_.flops * constant.flops * std::pow(thickness, 3))};
}

}  // namespace Cimmino::detail
