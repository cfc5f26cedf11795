#pragma once

#include <numeric>
#include <vector>

#include "Cimmino/platform/Integers.hpp"

namespace Cimmino::detail {

/// A symmetric graph without loops, on one rank. Weights are positive, or absent.
struct SerialGraph {
  std::vector<int> start{0};
  std::vector<int> neighbour;
  std::vector<int> edgeWeight;
  std::vector<int> vertexWeight;

  int vertices() const { return count(start) - 1; }
  int degree(int v) const { return start[v + 1] - start[v]; }

  /// Drops each neighbour u of a vertex v unless `keep(v, u)`, which is asked in order. For a graph without
  /// edge weights.
  template <class Keep>
  void keepEdges(Keep keep) {
    int kept = 0;
    for (int v = 0, k = 0; v < vertices(); start[++v] = kept) {
      for (const int end = start[v + 1]; k < end; ++k) {
        if (keep(v, neighbour[k])) neighbour[kept++] = neighbour[k];
      }
    }
    neighbour.resize(kept);
  }
};

/// `forEdges(visit)` is to call `visit(a, b)` for each edge, and runs twice. Each is stored at both its ends.
template <class ForEdges>
SerialGraph graphFromEdges(int vertices, ForEdges forEdges) {
  SerialGraph graph;
  graph.start.assign(vertices + 2, 0);
  forEdges([&](int a, int b) {
    ++graph.start[a + 2];
    ++graph.start[b + 2];
  });
  std::partial_sum(graph.start.begin(), graph.start.end(), graph.start.begin());
  graph.neighbour.resize(graph.start.back());
  forEdges([&](int a, int b) {
    graph.neighbour[graph.start[a + 1]++] = b;
    graph.neighbour[graph.start[b + 1]++] = a;
  });
  graph.start.pop_back();
  return graph;
}

/// The vertices in breadth-first order, component by component, each from a far end.
struct LevelSets {
  std::vector<int> order;
  std::vector<int> start{0};      ///< Level l is `order[start[l]]` up to `order[start[l + 1]]`.
  std::vector<int> componentEnd;  ///< The level after each component's last.
};

/// Each trial is one more search for the far end.
LevelSets levelSets(const SerialGraph& graph, int trials = 2);

}  // namespace Cimmino::detail
