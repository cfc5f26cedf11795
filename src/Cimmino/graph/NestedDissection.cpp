#include "Cimmino/graph/Ordering.hpp"

#include <array>

#include "Cimmino/graph/EliminationTree.hpp"

namespace Cimmino::detail {
namespace {

SerialGraph subgraph(const SerialGraph& graph, const std::vector<int>& vertices) {
  std::vector<int> number(graph.vertices(), -1);
  for (int k = 0; k < count(vertices); ++k) number[vertices[k]] = k;
  SerialGraph part;
  part.neighbour.reserve(graph.neighbour.size() * 2 / 3);
  for (const int v : vertices) {
    for (int k = graph.start[v]; k < graph.start[v + 1]; ++k) {
      if (number[graph.neighbour[k]] >= 0) part.neighbour.push_back(number[graph.neighbour[k]]);
    }
    part.start.push_back(count(part.neighbour));
    if (!graph.vertexWeight.empty()) part.vertexWeight.push_back(graph.vertexWeight[v]);
  }
  return part;
}

/// The vertex in each place.
std::vector<int> dissect(const Team& team, const SerialGraph& graph) {
  constexpr int fewestToSplit = 1000;
  if (team.size() == 1 || !team.any(graph.vertices() >= fewestToSplit && !graph.neighbour.empty())) {
    return inverted(metisOrder(graph));
  }
  std::array<std::vector<int>, 3> sides;
  if (team.isRoot()) {
    const std::vector<int> side = metisSeparator(graph);
    for (int v = 0; v < count(side); ++v) sides[side[v]].push_back(v);
  }
  const int partner = team.size() / 2;
  const auto toPartner = [&](const std::vector<int>& items) {
    std::vector<std::size_t> counts(team.size());
    counts[partner] = team.isRoot() ? items.size() : 0;
    return team.route(items.data(), counts).items;
  };
  SerialGraph mine = subgraph(graph, sides[1]);
  mine = {toPartner(mine.start), toPartner(mine.neighbour), {}, toPartner(mine.vertexWeight)};
  if (team.rank() != partner) mine = subgraph(graph, sides[0]);

  const Team half = team.split(team.rank() < partner ? 0 : 1, 0);
  std::vector<int> vertexAt = team.gather(half.together([&] { return dissect(half, mine); })).items;
  for (int at = 0; at < count(vertexAt); ++at)
    vertexAt[at] = sides[at < count(sides[0]) ? 0 : 1][vertexAt[at]];
  vertexAt.insert(vertexAt.end(), sides[2].begin(), sides[2].end());
  return vertexAt;
}

/// Low-rank compression cuts a separator into runs, and needs each to be compact in space. The order below a
/// separator is a space-filling one, so its vertices are sorted by their earliest neighbours.
void clusterSeparators(const SerialGraph& graph, std::vector<int>& vertexAt) {
  const int n = graph.vertices();
  const std::vector<int> place = inverted(vertexAt);
  const std::vector<int> parent = parentsOf(graph, place);
  std::vector<int> below(n, 1);
  for (int p = 0; p < n; ++p) {
    if (parent[p] != EliminationTree::none) below[parent[p]] += below[p];
  }
  constexpr int smallestCompressed = 100;
  std::vector<std::pair<int, int>> keyed;
  for (int first = 0, end = 1; first < n; first = end++) {
    // A separator is a path in the tree that no large branch joins.
    while (end < n && parent[end - 1] == end && below[end] - below[end - 1] < below[end] / 50) ++end;
    const int weight = graph.vertexWeight.empty() ? 1 : graph.vertexWeight[vertexAt[first]];
    if (weight * (end - first) < smallestCompressed) continue;
    keyed.clear();
    for (int p = first; p < end; ++p) {
      const int v = vertexAt[p];
      int earliest = p;
      for (int k = graph.start[v]; k < graph.start[v + 1]; ++k)
        earliest = std::min(earliest, place[graph.neighbour[k]]);
      keyed.emplace_back(earliest, v);
    }
    std::sort(keyed.begin(), keyed.end());
    for (int p = first; p < end; ++p) vertexAt[p] = keyed[p - first].second;
  }
}

}  // namespace

std::vector<int> dissectionOrder(const Team& team, const SerialGraph& graph) {
  std::vector<int> vertexAt = dissect(team, graph);
  clusterSeparators(graph, vertexAt);
  return inverted(vertexAt);
}

}  // namespace Cimmino::detail
