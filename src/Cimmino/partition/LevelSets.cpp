#include "Cimmino/partition/LevelSets.hpp"

namespace Cimmino::detail {
namespace {

/// Appends the levels of `root`'s component, and gives its vertices the mark.
void search(const SerialGraph& graph, int root, int mark, std::vector<int>& marks, LevelSets& levels) {
  marks[root] = mark;
  levels.order.push_back(root);
  while (levels.start.back() < count(levels.order)) {
    const int begin = levels.start.back();
    const int end = count(levels.order);
    levels.start.push_back(end);
    for (int at = begin; at < end; ++at) {
      const int v = levels.order[at];
      for (int k = graph.start[v]; k < graph.start[v + 1]; ++k) {
        if (std::exchange(marks[graph.neighbour[k]], mark) != mark) {
          levels.order.push_back(graph.neighbour[k]);
        }
      }
    }
  }
}

}  // namespace

LevelSets levelSets(const SerialGraph& graph) {
  const auto lighter = [&](int a, int b) {
    return graph.start[a + 1] - graph.start[a] < graph.start[b + 1] - graph.start[b];
  };
  constexpr int trials = 2;
  LevelSets levels;
  std::vector<int> marks(graph.vertices(), -1);
  for (int v = 0; v < graph.vertices(); ++v) {
    if (marks[v] >= 0) continue;
    // George and Liu's far end: the least connected vertex of the last level, sought repeatedly.
    int root = v;
    for (int trial = 0; trial < trials; ++trial) {
      LevelSets probe;
      search(graph, root, trial, marks, probe);
      root = *std::min_element(probe.order.begin() + probe.start.end()[-2], probe.order.end(), lighter);
    }
    search(graph, root, trials, marks, levels);
  }
  return levels;
}

SerialGraph gatherGraph(const Team& team, const std::vector<int>& degrees, const int* neighbours) {
  const Id edges = std::accumulate(degrees.begin(), degrees.end(), Id{0});
  if (team.sum(count(degrees) + edges) > std::numeric_limits<int>::max()) {
    throw InputError(
        "the row inner-product graph is too large for one rank's 32-bit integers; set Partition/Method to "
        "RIP and Partition/Backend to Scotch");
  }
  SerialGraph graph;
  for (const int degree : team.gather(degrees).items) graph.start.push_back(graph.start.back() + degree);
  graph.neighbour = team.gather(neighbours, edges).items;
  return graph;
}

std::vector<int> levelSetBlocks(const Matrix& graph, const PartitionOptions& options) {
  std::vector<int> degrees(graph.rows().local());
  std::vector<int> neighbours;
  for (int i = 0; i < count(degrees); ++i) {
    graph.local().forRow(i, [&](int c, double cost) {
      if (coarseOrder(cost) <= coarseOrder(options.dropThreshold)) return;
      neighbours.push_back(static_cast<int>(graph.columnId(c)));
      ++degrees[i];
    });
  }
  const SerialGraph whole = gatherGraph(graph.team(), degrees, neighbours.data());
  const LevelSets levels = levelSets(whole);

  // A level joins the block in which its middle falls.
  std::vector<int> block(whole.vertices());
  for (int l = 0; l + 1 < count(levels.start); ++l) {
    const Id middle = (Id{levels.start[l]} + levels.start[l + 1]) / 2;
    for (int at = levels.start[l]; at < levels.start[l + 1]; ++at) {
      block[levels.order[at]] = static_cast<int>(middle * options.blocks / whole.vertices());
    }
  }
  return graph.team().scatter(block, degrees.size());
}

}  // namespace Cimmino::detail
