#include "Cimmino/graph/EliminationTree.hpp"

#include "Cimmino/graph/Ordering.hpp"

namespace Cimmino::detail {
namespace {

constexpr int none = EliminationTree::none;

/// The step of each place. A parent comes after its children already, so no search is needed.
std::vector<int> postorder(const std::vector<int>& parent) {
  const int n = count(parent);
  std::vector<int> size(n, 1), step(n), lastFree(n);
  for (int p = 0; p < n; ++p) {
    if (parent[p] != none) size[parent[p]] += size[p];
  }
  for (int p = n - 1, lastFreeOfAll = n - 1; p >= 0; --p) {
    int& last = parent[p] == none ? lastFreeOfAll : lastFree[parent[p]];
    step[p] = std::exchange(last, last - size[p]);
    lastFree[p] = step[p] - 1;
  }
  return step;
}

/// A column's pattern is the union of its own entries and its children's patterns. That of the last child is
/// extended where it lies, and the others wait on a stack.
std::vector<int> columnCounts(const EliminationTree& tree) {
  std::vector<int> below(tree.steps()), inChain(tree.steps(), none), pattern;
  std::vector<std::pair<int, int>> waiting;  // (the step that it waits for, entry)
  for (int step = 0, chain = 0; step < tree.steps(); ++step) {
    const auto add = [&](int entry) {
      if (entry > step && std::exchange(inChain[entry], chain) != chain) pattern.push_back(entry);
    };
    for (; !waiting.empty() && waiting.back().first == step; waiting.pop_back()) add(waiting.back().second);
    tree.forLater(step, add);
    below[step] = count(pattern) - (step - chain);
    if (tree.parent[step] == step + 1) continue;
    for (const int entry : pattern) {
      if (entry > step) waiting.emplace_back(tree.parent[step], entry);
    }
    pattern.clear();
    chain = step + 1;
  }
  return below;
}

}  // namespace

/// Liu's algorithm: each place adopts the roots of the trees that it touches.
std::vector<int> parentsOf(const SerialGraph& graph, const std::vector<int>& place) {
  const std::vector<int> vertexAt = inverted(place);
  std::vector<int> parent(graph.vertices(), none), ancestor(graph.vertices(), none);
  for (int p = 0; p < graph.vertices(); ++p) {
    for (int k = graph.start[vertexAt[p]], end = graph.start[vertexAt[p] + 1]; k < end; ++k) {
      for (int at = place[graph.neighbour[k]]; at != none && at < p && ancestor[at] != p;) {
        if (ancestor[at] == none) parent[at] = p;
        at = std::exchange(ancestor[at], p);
      }
    }
  }
  return parent;
}

EliminationTree::EliminationTree(const SerialGraph& graph, const std::vector<int>& order)
    : parent(graph.vertices()) {
  const std::vector<int> parentPlace = parentsOf(graph, order);
  const std::vector<int> stepOfPlace = postorder(parentPlace);
  std::vector<int> stepOfRow(graph.vertices());
  for (int i = 0; i < graph.vertices(); ++i) {
    stepOfRow[i] = stepOfPlace[order[i]];
    parent[stepOfPlace[i]] = parentPlace[i] == none ? none : stepOfPlace[parentPlace[i]];
  }
  rowAt = inverted(stepOfRow);

  later.resize(graph.neighbour.size() / 2 + 1);
  int next = 0;
  for (int step = 0; step < steps(); ++step) {
    for (int k = graph.start[rowAt[step]], end = graph.start[rowAt[step] + 1]; k < end; ++k) {
      later[next] =
          stepOfRow[graph.neighbour[k]];  // Kept only if it is later: a branch would be mispredicted.
      next += later[next] > step ? 1 : 0;
    }
    laterStart.push_back(next);
  }
  below = columnCounts(*this);
}

}  // namespace Cimmino::detail
