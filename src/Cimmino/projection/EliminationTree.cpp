#include "Cimmino/projection/EliminationTree.hpp"

#include <numeric>

#include "Cimmino/core/Ordering.hpp"

namespace Cimmino::detail {
namespace {

constexpr int none = EliminationTree::none;

/// Lists each entry off the diagonal under the place of one of its ends: `ends` gives that and the other.
template <class Ends>
void listEdges(const MatrixView& lower, const std::vector<int>& place, Ends ends, std::vector<int>& start,
               std::vector<int>& other) {
  const auto forEdges = [&](auto visit) {
    for (int i = 0; i < lower.rows; ++i) {
      for (std::size_t k = lower.start[i]; k < lower.start[i + 1]; ++k) {
        if (lower.index[k] != i) std::apply(visit, ends(place[i], place[lower.index[k]]));
      }
    }
  };
  start.assign(lower.rows + 1, 0);
  forEdges([&](int from, int /*to*/) { ++start[from]; });
  std::partial_sum(start.begin(), start.end(), start.begin());
  other.resize(start.back());
  forEdges([&](int from, int to) { other[--start[from]] = to; });
}

/// Liu's algorithm: each place adopts the roots of the trees that it touches.
std::vector<int> parentsOf(const MatrixView& lower, const std::vector<int>& place) {
  std::vector<int> start, earlier;
  listEdges(
      lower, place,
      [](int a, int b) {
        return std::pair{std::max(a, b), std::min(a, b)};
      },
      start, earlier);
  std::vector<int> parent(lower.rows, none), ancestor(lower.rows, none);
  for (int p = 0; p < lower.rows; ++p) {
    for (int k = start[p]; k < start[p + 1]; ++k) {
      for (int at = earlier[k]; at != none && ancestor[at] != p;) {
        if (ancestor[at] == none) parent[at] = p;
        at = std::exchange(ancestor[at], p);
      }
    }
  }
  return parent;
}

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

EliminationTree::EliminationTree(const MatrixView& lower, const std::vector<int>& order)
    : parent(lower.rows) {
  const std::vector<int> parentPlace = parentsOf(lower, order);
  const std::vector<int> stepOfPlace = postorder(parentPlace);
  std::vector<int> stepOfRow(lower.rows);
  for (int i = 0; i < lower.rows; ++i) {
    stepOfRow[i] = stepOfPlace[order[i]];
    parent[stepOfPlace[i]] = parentPlace[i] == none ? none : stepOfPlace[parentPlace[i]];
  }
  rowAt = inverted(stepOfRow);
  listEdges(
      lower, stepOfRow,
      [](int a, int b) {
        return std::pair{std::min(a, b), std::max(a, b)};
      },
      laterStart, later);
  below = columnCounts(*this);
}

}  // namespace Cimmino::detail
