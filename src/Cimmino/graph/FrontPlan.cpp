#include "Cimmino/graph/EliminationTree.hpp"

#include <iterator>

namespace Cimmino::detail {
namespace {

constexpr int none = EliminationTree::none;

/// A dense block of the factor: its pivots' columns, over their own rows and those of the border.
struct Front {
  std::vector<int> pivots, border, children;
  double padding = 0;  ///< The zeros that it holds.
};

/// A front may hold as many zeros as take the time of one more front with that border.
bool isBearable(double padding, int border) {
  constexpr double entriesPerFront = 250;
  constexpr double entriesPerBorderRow = 4;
  return padding <= entriesPerFront + entriesPerBorderRow * border;
}

/// Joins steps to their parents' fronts, from the leaves up. A parent front comes before its children, and
/// the first is an empty one above the roots.
std::vector<Front> joinToParents(const EliminationTree& tree) {
  const int n = tree.steps();
  std::vector<double> pivots(n, 1), padding(n);
  std::vector<bool> joined(n);
  std::vector<int> waiting;
  for (int step = 0; step < n; ++step) {
    auto first = waiting.end();
    while (first != waiting.begin() && tree.parent[first[-1]] == step) --first;
    std::sort(first, waiting.end(),
              [&](int a, int b) { return std::tie(tree.below[a], a) > std::tie(tree.below[b], b); });
    std::for_each(first, waiting.end(), [&](int child) {
      const double added = pivots[child] * (pivots[step] + tree.below[step] - tree.below[child]);
      joined[child] = added == 0 || isBearable(padding[step] + padding[child] + added, tree.below[child]);
      if (!joined[child]) return;
      pivots[step] += pivots[child];
      padding[step] += padding[child] + added;
    });
    waiting.erase(first, waiting.end());
    waiting.push_back(step);
  }

  std::vector<Front> fronts(1);
  std::vector<int> frontOf(n);
  for (int step = n - 1; step >= 0; --step) {
    frontOf[step] = tree.parent[step] == none ? 0 : frontOf[tree.parent[step]];
    if (!joined[step]) {
      fronts[frontOf[step]].children.push_back(count(fronts));
      frontOf[step] = count(fronts);
      fronts.emplace_back().padding = padding[step];
      fronts.back().pivots.reserve(static_cast<std::size_t>(pivots[step]));
      fronts.back().border.reserve(tree.below[step]);
    }
    fronts[frontOf[step]].pivots.push_back(step);
  }
  return fronts;
}

void findBorders(const EliminationTree& tree, std::vector<Front>& fronts) {
  std::vector<int> seenBy(tree.steps());
  for (int f = count(fronts) - 1; f > 0; --f) {
    Front& front = fronts[f];
    const auto add = [&, top = front.pivots.front()](int step) {
      if (step > top && std::exchange(seenBy[step], f) != f) front.border.push_back(step);
    };
    for (const int pivot : front.pivots) tree.forLater(pivot, add);
    for (const int child : front.children) {
      std::for_each(fronts[child].border.begin(), fronts[child].border.end(), add);
    }
  }
}

/// Joins neighbours among the siblings: the tiny leaves of a large front, or the rows that touch no other.
/// Returns those that remain. `seenBy` marks the border of the front that is being filled.
std::vector<int> joinSiblings(const std::vector<int>& siblings, std::vector<Front>& fronts,
                              std::vector<int>& seenBy) {
  std::vector<int> remaining;
  int open = none;
  for (const int f : siblings) {
    Front& guest = fronts[f];
    const auto isNew = [&](int step) { return seenBy[step] != open; };
    if (open != none) {
      Front& host = fronts[open];
      const int border = count(host.border) +
                         static_cast<int>(std::count_if(guest.border.begin(), guest.border.end(), isNew));
      const double hosts = count(host.pivots);
      const double guests = count(guest.pivots);
      const double padding = host.padding + guest.padding + hosts * (guests + border - count(host.border)) +
                             guests * (border - count(guest.border));
      if (isBearable(padding, count(host.border) + count(guest.border) - border)) {
        host.padding = padding;
        host.pivots.insert(host.pivots.end(), guest.pivots.begin(), guest.pivots.end());
        host.children.insert(host.children.end(), guest.children.begin(), guest.children.end());
        std::copy_if(guest.border.begin(), guest.border.end(), std::back_inserter(host.border), isNew);
        for (const int step : guest.border) seenBy[step] = open;
        continue;
      }
    }
    remaining.push_back(f);
    if (open != none && guest.pivots.size() > 2 * fronts[open].pivots.size()) continue;
    open = f;
    for (const int step : guest.border) seenBy[step] = open;
  }
  return remaining;
}

}  // namespace

FrontPlan::FrontPlan(const EliminationTree& tree) : order(tree.steps()) {
  std::vector<Front> all = joinToParents(tree);
  findBorders(tree, all);

  std::vector<int> seenBy(tree.steps());
  std::vector<int> pending = joinSiblings(all[0].children, all, seenBy);
  for (int place = tree.steps(); !pending.empty(); ++fronts) {
    const Front& front = all[pending.back()];
    pending.pop_back();
    for (const int child : joinSiblings(front.children, all, seenBy)) pending.push_back(child);

    const int first = tree.rowAt[front.pivots.back()];
    for (const int step : front.border) zeros.emplace_back(tree.rowAt[step], first);
    double length = count(front.border);
    for (const int step : front.pivots) {
      order[tree.rowAt[step]] = --place;
      zeros.emplace_back(tree.rowAt[step], first);
      entries += ++length;
      flops += length * length;
    }
  }
}

}  // namespace Cimmino::detail
