#include "Cimmino/multigrid/Coarsening.hpp"

#include <cmath>
#include <numeric>

#include "Cimmino/linalg/RowSum.hpp"

namespace Cimmino::detail {
namespace {

/// The symmetric part of a level's matrix, within this rank.
class Couplings {
 public:
  Couplings(const Level& level, bool isSymmetric) : level_(level), isSymmetric_(isSymmetric) {
    if (isSymmetric) return;
    const int n = level.rows();
    std::vector<int>& start = transposed_.start;
    start.assign(level.columns() + 2, 0);
    for (int i = 0; i < n; ++i) level.forRow(i, [&](int j, double /*value*/) { ++start[j + 2]; });
    std::partial_sum(start.begin(), start.end(), start.begin());
    transposed_.items.resize(start.back());
    for (int i = 0; i < n; ++i) {
      level.forRow(i, [&, inverse = 1 / level.pivots()[i]](int j, double value) {
        transposed_.items[start[j + 1]++] = {i, static_cast<float>(value * inverse)};
      });
    }
  }

  /// Calls `visit(j, part)` with parts that add up to `-(m_ij + m_ji) / 2`. j may be a ghost.
  template <class Visit>
  void forRow(int i, Visit&& visit) const {
    const double factor = isSymmetric_ ? -1 : -0.5;
    level_.forRow(i, [&](int j, double value) { visit(j, factor * value); });
    if (isSymmetric_) return;
    transposed_.forRow(i, [&](int j, float value) { visit(j, factor * level_.pivots()[j] * value); });
  }

 private:
  const Level& level_;
  bool isSymmetric_;
  FloatRows transposed_;
};

/// What the quality of a pair depends on, summed over an aggregate's rows.
struct Weight {
  double diagonal = 0;
  double rowSum = 0;
};

double inSeries(double a, double b) { return a > 0 && b > 0 ? a * (b / (a + b)) : 0; }

/// The condition number of a two-level method is at most about the largest of these values among its pairs.
double badness(const Weight& a, const Weight& b, double coupling) {
  return 2 * inSeries(a.diagonal, b.diagonal) / (coupling + inSeries(a.rowSum, b.rowSum));
}

/// Lists the members, from `of`.
void listMembers(Aggregates& groups, int size, int rows) {
  groups.start.assign(size + 2, 0);
  for (int i = 0; i < rows; ++i) {
    if (groups.of[i] >= 0) ++groups.start[groups.of[i] + 2];
  }
  std::partial_sum(groups.start.begin(), groups.start.end(), groups.start.begin());
  groups.members.resize(groups.start.back());
  for (int i = 0; i < rows; ++i) {
    if (groups.of[i] >= 0) groups.members[groups.start[groups.of[i] + 1]++] = i;
  }
  groups.start.pop_back();
}

/// Merges each aggregate with its best free neighbour. One that has none may join a finished pair instead, as
/// the leaves of a star must. Returns the mean number of neighbours that the aggregates had before.
double pairUp(const Couplings& couplings, int rows, double worstAllowed, Aggregates& groups,
              std::vector<Weight>& weights) {
  // Among neighbours that are about as good the first one wins, which keeps the aggregates of a grid aligned.
  constexpr double clearlyBetter = 0.9;
  std::vector<int> merged(groups.size(), -1);
  std::vector<char> hasJoined(groups.size());
  std::vector<Weight> next;
  next.reserve(groups.size());
  RowSum neighbours(groups.size());
  double seen = 0;
  int asked = 0;
  for (int a = 0; a < groups.size(); ++a) {
    if (merged[a] >= 0) continue;
    for (int k = groups.start[a]; k < groups.start[a + 1]; ++k) {
      couplings.forRow(groups.members[k], [&](int j, double part) {
        if (const int b = groups.of[j]; b >= 0) neighbours.add(b, part);
      });
    }
    seen += neighbours.length();
    ++asked;
    struct Choice {
      int group;
      double bar;
    } free{-1, worstAllowed}, taken = free;
    neighbours.drain([&](int b, double coupling) {
      if (b == a || coupling <= 0 || hasJoined[b] != 0) return;
      Choice& choice = merged[b] < 0 ? free : taken;
      if (merged[b] >= 0 && free.group >= 0) return;
      const double value = badness(weights[a], merged[b] < 0 ? weights[b] : next[merged[b]], coupling);
      if (value < choice.bar) choice = {b, clearlyBetter * value};
    });
    if (free.group < 0 && taken.group >= 0) {
      merged[a] = merged[taken.group];
      hasJoined[a] = 1;
    } else {
      merged[a] = count(next);
      next.push_back(free.group >= 0 ? weights[free.group] : Weight());
      if (free.group >= 0) merged[free.group] = merged[a];
    }
    next[merged[a]].diagonal += weights[a].diagonal;
    next[merged[a]].rowSum += weights[a].rowSum;
  }
  for (int i = 0; i < rows; ++i) groups.of[i] = groups.of[i] < 0 ? -1 : merged[groups.of[i]];
  weights = std::move(next);
  listMembers(groups, count(weights), rows);
  return seen / std::max(asked, 1);
}

}  // namespace

Aggregates aggregate(const Level& level, bool isSymmetric, double leniency) {
  const int rows = level.rows();
  const Couplings couplings(level, isSymmetric);
  Aggregates groups;
  groups.of.assign(level.columns(), -1);
  std::vector<Weight> weights;
  weights.reserve(rows);
  for (int i = 0; i < rows; ++i) {
    constexpr double dominant = 0.8;
    if (level.rowSum(i) > (1 - dominant) * level.diagonal(i)) {
      double others = 0;
      level.forRow(i, [&](int /*column*/, double value) { others += std::abs(value); });
      if (others < dominant * level.diagonal(i)) continue;
    }
    groups.of[i] = count(weights);
    weights.push_back({level.diagonal(i), level.rowSum(i)});
  }
  listMembers(groups, count(weights), rows);

  // Where a row has many equal neighbours, even its best pair is about as bad as their number.
  const double worstAllowed =
      leniency * std::max(10.0, 1.3 * static_cast<double>(level.entries()) / std::max(rows, 1));
  // A K-cycle visits the next level twice, so that must have well under half the entries.
  constexpr double reduction = 3.5;
  constexpr int mostPasses = 4;
  for (int pass = 0; pass < mostPasses; ++pass) {
    const double neighbours = pairUp(couplings, rows, worstAllowed, groups, weights);
    if (pass > 0 && reduction * neighbours * groups.size() <= static_cast<double>(level.entries())) break;
  }
  groups.of.resize(rows);
  return groups;
}

}  // namespace Cimmino::detail
