#include "Cimmino/graph/Supernodes.hpp"

namespace Cimmino::detail {
namespace {

constexpr int none = EliminationTree::none;

/// A group may hold about as many zeros as take the time of one more front.
bool isBearable(double zeros, double entries) {
  constexpr double zerosPerFront = 8, share = 0.1;
  return zeros <= zerosPerFront + share * entries;
}

/// Joins steps to their parents, from the leaves up. Returns the pivots of the group that each step ends, and
/// 0 for one that has joined.
std::vector<int> joinToParents(const EliminationTree& tree, const std::vector<int>& partner) {
  std::vector<int> pivots(tree.steps(), 1), waiting;
  std::vector<float> zeros(tree.steps());
  for (int step = 0; step < tree.steps(); ++step) {
    auto first = waiting.end();
    while (first != waiting.begin() && tree.parent[first[-1]] == step) --first;
    // The longest column adds the fewest zeros, and it adds none only if it joins first.
    if (waiting.end() - first > 1) {
      std::iter_swap(first, std::max_element(first, waiting.end(),
                                             [&](int a, int b) { return tree.below[a] < tree.below[b]; }));
    }
    std::for_each(first, waiting.end(), [&](int child) {
      const double below = tree.below[step];
      const double added = pivots[child] * (pivots[step] + below - tree.below[child]);
      const double all = zeros[step] + zeros[child] + added;
      const double together = pivots[step] + pivots[child];
      const bool isTied = !partner.empty() && partner[tree.rowAt[child]] == tree.rowAt[step];
      if (added > 0 && !isTied && !isBearable(all, together * (below + together / 2))) return;
      pivots[step] += std::exchange(pivots[child], 0);
      zeros[step] = static_cast<float>(all);
    });
    waiting.erase(first, waiting.end());
    waiting.push_back(step);
  }
  return pivots;
}

/// The new number of each node of a forest, in which parents come after their children.
std::vector<int> largestFirst(const std::vector<int>& parent) {
  const int n = count(parent);
  std::vector<int> size(n, 1), largest(n, none), number(n), lastFree(n);
  for (int s = 0; s < n; ++s) {
    const int p = parent[s];
    if (p == none) continue;
    size[p] += size[s];
    if (largest[p] == none || size[s] > size[largest[p]]) largest[p] = s;
  }
  for (int s = n - 1, lastFreeOfAll = n - 1; s >= 0; --s) {
    const int p = parent[s];
    int& last = p == none ? lastFreeOfAll : lastFree[p];
    number[s] =
        p != none && largest[p] == s ? number[p] - size[p] + size[s] : std::exchange(last, last - size[s]);
    lastFree[s] = number[s] - 1;
  }
  return number;
}

}  // namespace

Supernodes::Supernodes(const EliminationTree& tree, const std::vector<int>& partner) : place(tree.steps()) {
  const std::vector<int> pivotsOf = joinToParents(tree, partner);
  std::vector<int> top, groupOf(tree.steps());
  for (int step = 0; step < tree.steps(); ++step) {
    groupOf[step] = count(top);
    if (pivotsOf[step] > 0) top.push_back(step);
  }
  std::vector<int> above(top.size());
  for (int step = tree.steps() - 1; step >= 0; --step) {
    const int ofParent = tree.parent[step] == none ? none : groupOf[tree.parent[step]];
    (pivotsOf[step] > 0 ? above[groupOf[step]] : groupOf[step]) = ofParent;
  }

  const std::vector<int> number = largestFirst(above);
  first.resize(top.size() + 1);
  parent.resize(top.size());
  rows.resize(top.size());
  for (int g = 0; g < count(top); ++g) {
    const double k = first[number[g] + 1] = pivotsOf[top[g]];
    const double m = rows[number[g]] = pivotsOf[top[g]] + tree.below[top[g]];
    parent[number[g]] = above[g] == none ? none : number[above[g]];
    entries += k * (m - (k - 1) / 2);
    flops += k * (m * (m - k) + k * k / 3);
  }
  std::partial_sum(first.begin(), first.end(), first.begin());
  std::vector<int> next = first;
  for (int step = 0; step < tree.steps(); ++step) place[tree.rowAt[step]] = next[number[groupOf[step]]]++;
}

}  // namespace Cimmino::detail
