#include "Cimmino/graph/SerialGraph.hpp"

#include <algorithm>
#include <utility>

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

LevelSets levelSets(const SerialGraph& graph, int trials) {
  const auto lighter = [&](int a, int b) { return graph.degree(a) < graph.degree(b); };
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
    levels.componentEnd.push_back(count(levels.start) - 1);
  }
  return levels;
}

}  // namespace Cimmino::detail
