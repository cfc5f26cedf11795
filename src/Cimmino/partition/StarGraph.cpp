#include "Cimmino/partition/Clustering.hpp"

#include <cmath>
#include <numeric>

#include "Cimmino/linalg/RowSum.hpp"
#include "Cimmino/partition/RipGraph.hpp"
#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {
namespace {

using Edge = StarGraph::Edge;

/// For each vertex, the neighbour across its costliest edge, or -1.
std::vector<int> strongestNeighbours(const Team& team, const std::vector<Edge>& edges, int vertices,
                                     int seed) {
  // The cost in the upper half, and the neighbour in the lower.
  std::vector<Id> best(vertices);
  const std::uint64_t salt = mix(seed);
  for (std::size_t k = 0; k < edges.size(); ++k) {
    __builtin_prefetch(&best[edges[std::min(k + Csr::prefetchDistance, edges.size() - 1)].to]);
    const auto& [from, to, cost] = edges[k];
    // A jitter of a few percent, alike in both directions, breaks ties.
    const auto jitter = static_cast<Id>(mix(salt + Id{from} * to + from + to) >> 45U);
    const Id rating = (coarseOrder(cost) + jitter + 1) << 32U;
    best[from] = std::max(best[from], rating | to);
    best[to] = std::max(best[to], rating | from);
  }
  team.reduce(best.data(), best.size(), MPI_MAX);
  std::vector<int> neighbour(vertices);
  for (int v = 0; v < vertices; ++v) neighbour[v] = best[v] > 0 ? static_cast<int>(best[v] & 0x7fffffff) : -1;
  return neighbour;
}

/// Writes the edges that still join two pieces to `kept`, which may be `edges`.
void renumber(const std::vector<Edge>& edges, const std::vector<int>& number, std::vector<Edge>& kept) {
  kept.resize(edges.size());
  std::size_t size = 0;
  for (const Edge& edge : edges) {
    const Edge moved = kept[size] = {number[edge.from], number[edge.to], edge.cost};
    size += moved.from != moved.to ? 1 : 0;  // A branch here would be mispredicted.
  }
  kept.resize(size);
}

/// Each edge in the row of its first end.
Csr byFirstEnd(const std::vector<Edge>& edges, int vertices) {
  Csr graph{std::vector<std::size_t>(vertices + 1), std::vector<int>(edges.size()),
            std::vector<double>(edges.size())};
  for (const Edge& edge : edges) ++graph.start[edge.from + 1];
  std::partial_sum(graph.start.begin(), graph.start.end(), graph.start.begin());
  std::vector<std::size_t> next = graph.start;
  for (const auto& [from, to, cost] : edges) {
    graph.index[next[from]] = to;
    graph.value[next[from]++] = cost;
  }
  return graph;
}

/// Each rank sums its own edges between two pieces, and sends the sum in both directions.
Csr gatherSums(const Team& team, std::vector<Edge> edges, int vertices) {
  const Csr mine = byFirstEnd(edges, vertices);
  edges.clear();
  RowSum sum(vertices);
  for (int v = 0; v < vertices; ++v) {
    mine.forRow(v, [&](int u, double cost) { sum.add(u, cost); });
    sum.drain([&](int u, double cost) {
      edges.insert(edges.end(), {{v, u, static_cast<float>(cost)}, {u, v, static_cast<float>(cost)}});
    });
  }
  return byFirstEnd(team.gather(edges).items, team.isRoot() ? vertices : 0);
}

}  // namespace

StarGraph::StarGraph(const Matrix& scaled) : scaled_(scaled) {
  struct Column {
    double sum = 0;
    /// Its largest entry in the upper half, blind to differences of rounding, and that entry's row in the
    /// lower.
    Id centre = 0;
    Id length = 0;
  };
  const auto combine = [](const Column& a, const Column& b) {
    return Column{a.sum + b.sum, std::max(a.centre, b.centre), a.length + b.length};
  };
  const Csr& a = scaled.local();
  const auto first = static_cast<int>(scaled.rows().first());
  std::vector<Column> columns(scaled.localColumns());
  for (int i = 0; i < a.rows(); ++i) {
    a.forRow(i, columns.data(), [&](int c, double value) {
      columns[c] =
          combine(columns[c], {std::abs(value), Id{coarseOrder(std::abs(value))} << 32U | (first + i), 1});
    });
  }
  scaled.combineGhosts(columns, combine);

  const auto limit = static_cast<double>(usualColumnLimit(scaled));
  edges_.resize(a.entries());
  std::size_t size = 0;
  for (int i = 0; i < a.rows(); ++i) {
    a.forRow(i, columns.data(), [&](int c, double value) {
      const Column& column = columns[c];
      // The share of a dense column that counts.
      const double kept = std::min(1.0, limit / static_cast<double>(column.length));
      const Edge edge =
          edges_[size] = {first + i, static_cast<int>(column.centre & 0x7fffffff),
                          static_cast<float>(std::abs(value) * (column.sum - std::abs(value)) * kept * kept)};
      size += edge.from != edge.to && value != 0 ? 1 : 0;
    });
  }
  edges_.resize(size);
}

StarGraph::Pieces StarGraph::merged(Id fewestRows, int seed) const {
  const Team& team = scaled_.team();
  Pieces pieces{std::vector<int>(scaled_.rows().global()), std::vector<Id>(scaled_.rows().global(), 1), {}};
  std::iota(pieces.ofRow.begin(), pieces.ofRow.end(), 0);
  std::vector<Edge> between;
  // Each round at least doubles the size of the smallest piece that has a neighbour.
  for (Id smallest = 1; smallest == 1 || smallest < fewestRows; smallest *= 2) {
    const std::vector<Edge>& edges = smallest == 1 ? edges_ : between;
    const std::vector<int> number =
        joinPartners(strongestNeighbours(team, edges, count(pieces.rows), seed), fewestRows, pieces.rows);
    renumber(edges, number, between);
    if (number.size() == pieces.rows.size()) break;
    for (int& piece : pieces.ofRow) piece = number[piece];
  }
  pieces.graph = gatherSums(team, std::move(between), count(pieces.rows));
  return pieces;
}

RatedPartition StarGraph::rated(int blocks, const std::vector<int>& blockOfRow) const {
  const auto mine = blockOfRow.begin() + scaled_.rows().first();
  Partition partition{blocks, {mine, mine + scaled_.rows().local()}};
  Contraction contraction(scaled_, partition);
  for (const auto& [from, to, cost] : edges_) contraction.add(blockOfRow[from], blockOfRow[to], cost);
  return {std::move(partition), contraction.finish()};
}

}  // namespace Cimmino::detail
