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
  Csr rows = gatherRows(matrix, false);
  return {{rows.start.begin(), rows.start.end()}, std::move(rows.index), {}, {}};
}

/// Adds the reverse of every edge. Column c becomes the vertex `vertexOf(c)`.
template <class VertexOf>
SerialGraph withReverseEdges(const SerialGraph& pattern, int vertices, VertexOf vertexOf) {
  return graphFromEdges(vertices, [&](auto visit) {
    for (int i = 0; i < pattern.vertices(); ++i) {
      for (int k = pattern.start[i]; k < pattern.start[i + 1]; ++k) visit(i, vertexOf(pattern.neighbour[k]));
    }
  });
}

/// Removes the edges of dense rows and columns, and returns how many of those there are. They would put all
/// vertices a few steps apart, and a direct solver orders them last.
int isolateDenseVertices(SerialGraph& graph) {
  const double longest = 10 * std::sqrt(graph.vertices());
  std::vector<bool> isDense(graph.vertices());
  for (int v = 0; v < graph.vertices(); ++v) isDense[v] = graph.degree(v) > longest;
  const auto found = static_cast<int>(std::count(isDense.begin(), isDense.end(), true));
  if (found > 0) graph.keepEdges([&](int v, int u) { return !isDense[v] && !isDense[u]; });
  return found;
}

/// The graph of a square matrix once entries have been moved to its diagonal, as a direct solver does. It is
/// made from the graph of its rows and columns, by a greedy matching. A column that is left over stays a
/// vertex.
SerialGraph withMatchedColumns(SerialGraph graph, int rows) {
  constexpr int unmatched = -1;
  std::vector<int> vertexOf(graph.vertices(), unmatched);
  for (int i = 0; i < rows; ++i) {
    int best = unmatched;
    for (int k = graph.start[i]; k < graph.start[i + 1]; ++k) {
      const int c = graph.neighbour[k];
      if (vertexOf[c] == unmatched && (best == unmatched || graph.degree(c) < graph.degree(best))) best = c;
    }
    if (best != unmatched) vertexOf[best] = i;
  }
  int vertices = rows;
  for (int c = rows; c < graph.vertices(); ++c)
    vertexOf[c] = vertexOf[c] == unmatched ? vertices++ : vertexOf[c];
  graph.start.resize(rows + 1);
  return withReverseEdges(graph, vertices, [&](int c) { return vertexOf[c]; });
}

/// Whether the levels are separators like those that dissection would find. In a 3D mesh of n rows the widest
/// has one to five times n^(2/3). Where links lead all over, as in a network, it holds a good part of the
/// rows however much or little the factor fills.
bool isLikeAMesh(const std::vector<double>& widths) {
  const double n = std::accumulate(widths.begin(), widths.end(), 0.0);
  return *std::max_element(widths.begin(), widths.end()) <= 8 * std::pow(n, 2.0 / 3);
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
/// `aligned`, they are linked through the graph's further vertices.
Csr patternAmong(const SerialGraph& graph, const int* first, int rows, bool aligned,
                 std::size_t mostEntries) {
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
      if (aligned) continue;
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

/// The factor of a lower triangle in a minimum degree order.
FactorSize trueFactor(const Csr& lower) {
  const SerialGraph graph = graphOf(viewOf(lower));
  FactorSize found;
  for (const int below : EliminationTree(graph, minimumDegreeOrder(graph)).below) {
    found.entries += below + 1;
    found.flops += std::pow(below + 1, 2);
  }
  return found;
}

/// The constant of `addGrowth`, from the true factor of the first few levels of a component. It differs
/// widely between kinds of element, and is tiny for a circuit.
FactorSize calibrate(const SerialGraph& graph, const int* first, std::vector<double> widths, bool aligned) {
  constexpr double share = 16;
  constexpr double fewest = 2000;
  constexpr double leastEntries = 250'000;
  const double n = std::accumulate(widths.begin(), widths.end(), 0.0);
  // The constant settles slowly, so the sample of a large mesh goes on growing.
  const double most = std::clamp(n / 25, 6000.0, 40'000.0);
  const Csr lower = patternAmong(
      graph, first, static_cast<int>(std::min(n, std::clamp(n / share, fewest, most))), aligned,
      static_cast<std::size_t>(leastEntries + static_cast<double>(graph.neighbour.size()) / share));
  const FactorSize found = trueFactor(lower);
  FactorSize model;
  double left = lower.rows();
  for (double& width : widths) left -= width = std::min(width, left);
  addGrowth(widths, model);
  return {found.entries / model.entries, found.flops / model.flops};
}

/// A circuit may have the levels of a mesh, but its fronts are far shorter than they are wide.
bool hasFrontsOfAMesh(const FactorSize& size, double widest) {
  return 25 * size.flops > widest * size.entries;
}

/// A dense vertex fills its row of the factor, unless all is nearly full already. It also gives every rank
/// the root's figures.
FactorSize completed(const Matrix& matrix, const FactorSize& size, double dense) {
  const auto n = static_cast<double>(matrix.rows().global());
  std::array all{std::min(size.entries + dense * n, n * (n + 1) / 2),
                 std::min(size.flops + dense * dense * n, n * n * n / 3), size.isLowerBound ? 1.0 : 0.0};
  if (!matrix.team().isRoot()) all = {};
  matrix.team().reduce(all.data(), all.size(), MPI_SUM);
  return {all[0], all[1], all[2] > 0};
}

/// From the growth of `addGrowth` and the constant of `calibrate`.
FactorSize meshFactor(FactorSize size, FactorSize constant, bool isSquareAndUnaligned) {
  // A square matrix is factored as it is, with separators half as thick as its Gram matrix's.
  const double thickness = isSquareAndUnaligned ? 0.5 : 1;
  size.entries *= constant.entries * std::pow(thickness, 2);
  size.flops *= constant.flops * std::pow(thickness, 3);
  // The constant is that of minimum degree on a small piece. On the whole, minimum degree does worse than
  // that, and nested dissection, which takes over where the fronts are long, does better.
  constexpr FactorSize byDegree{1.25, 1.5};
  constexpr FactorSize byDissection{0.8, 0.6};
  constexpr double longFront = 400;
  const FactorSize& order = size.flops > longFront * size.entries ? byDissection : byDegree;
  return {order.entries * size.entries, order.flops * size.flops};
}

/// The factor of a matrix that is everywhere like the ball.
FactorSize extrapolated(const Ball& ball, const Matrix& matrix, bool aligned) {
  const bool isUnaligned = !aligned && matrix.rows().global() == matrix.columns().global();
  const auto n = static_cast<double>(matrix.rows().global());
  constexpr double highestDimension = 3.6;  // Of a mesh, as a ball of a few levels may show it.
  if (ball.dimension < highestDimension) {
    // On a larger piece, minimum degree falls behind the dissection that the whole would get.
    constexpr int mostRows = 4000;
    std::vector<int> rows(std::min(ball.rows, mostRows));
    std::iota(rows.begin(), rows.end(), 0);
    const Csr lower =
        patternAmong(ball.graph, rows.data(), count(rows), aligned, ball.graph.neighbour.size());
    const FactorSize found = trueFactor(lower);
    // `addGrowth`, for levels whose width is a power of the volume before them.
    const auto growth = [&](int powerOfFront) {
      constexpr double smallestPiece = 8;
      const double e = powerOfFront * (1 - 1 / std::clamp(ball.dimension, 1.0, 3.0)) - 1 + 1e-9;
      const auto of = [&](double size) {
        return size * std::expm1(e * std::log1p(size / 2 / smallestPiece));
      };
      return of(n) / of(lower.rows());
    };
    const double width =
        ball.widest * std::pow(1.0 * lower.rows() / ball.rows, 1 - 1 / std::max(1.0, ball.dimension));
    if (hasFrontsOfAMesh(meshFactor(found, {1, 1}, isUnaligned), width))
      return meshFactor({growth(2), growth(3)}, found, isUnaligned);
  }
  // A matching within the ball is too poor to bound anything.
  const FactorSize found = isUnaligned ? FactorSize{} : forecastMinimumDegree(ball.graph, ball.rows);
  return {found.entries * n / ball.rows, found.flops * n / ball.rows, true};
}

}  // namespace

bool hasSymmetricPattern(const Matrix& square) {
  // A sum of hashes that cancels between (i, j) and (j, i).
  const std::vector<Id> ids = square.columnIds();
  std::uint64_t sum = 0;
  for (int row = 0; row < square.rows().local(); ++row) {
    square.local().forRow(
        row, [&, i = static_cast<std::uint64_t>(square.rows().first() + row)](int c, double) {
          const std::uint64_t j = ids[c];
          sum += ((i + 0x9e3779b9) * (j + 0x9e3779b9) * 0xbf58476d1ce4e5b9ULL >> 20U) * (i - j);
        });
  }
  return square.team().sum(static_cast<Id>(sum)) == 0;
}

bool MatrixLevels::canHold(const Matrix& matrix) {
  return 2 * matrix.globalEntries() + matrix.rows().global() + matrix.columns().global() <
         std::numeric_limits<int>::max();
}

MatrixLevels::MatrixLevels(const Matrix& matrix, bool aligned) {
  SerialGraph graph = gatherPattern(matrix);
  const int rows = graph.vertices();
  const int columns = matrix.team().isRoot() ? static_cast<int>(matrix.columns().global()) : 0;
  if (!aligned || !hasSymmetricPattern(matrix))
    graph = withReverseEdges(graph, aligned ? rows : rows + columns,
                             [=](int c) { return aligned ? c : rows + c; });
  const double dense = isolateDenseVertices(graph);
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
  const bool isUnaligned = !aligned && rows == columns;
  bool isMesh = largestRows > 0 && isLikeAMesh(ofLargest);
  if (isMesh) {
    size_ = meshFactor(size_, calibrate(graph, &rows_[largestFirst], ofLargest, aligned), isUnaligned);
    isMesh = hasFrontsOfAMesh(size_, *std::max_element(ofLargest.begin(), ofLargest.end()));
  }
  if (!isMesh) {
    if (isUnaligned) graph = withMatchedColumns(std::move(graph), rows);
    size_ = forecastMinimumDegree(graph, isUnaligned ? graph.vertices() : rows);
  }
  size_ = completed(matrix, size_, dense);
}

FactorSize forecastFromSample(const Matrix& matrix, bool aligned, double megabytes) {
  FactorSize mean;
  double dense = 0;
  forEachBall(matrix, aligned, megabytes, [&](Ball& ball) {
    dense = std::max<double>(dense, isolateDenseVertices(ball.graph));
    const FactorSize size = extrapolated(ball, matrix, aligned);
    mean = {mean.entries + size.entries / Ball::number, mean.flops + size.flops / Ball::number,
            mean.isLowerBound || size.isLowerBound};
  });
  return completed(matrix, mean, dense);
}

}  // namespace Cimmino::detail
