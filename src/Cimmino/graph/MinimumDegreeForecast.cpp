#include "Cimmino/graph/MatrixLevels.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace Cimmino::detail {
namespace {

/// Symbolic elimination on George and Liu's quotient graph. Each connected set of eliminated vertices is an
/// element, which lists the remaining vertices around it. Those are all linked by fill.
class QuotientGraph {
 public:
  explicit QuotientGraph(const SerialGraph& graph)
      : graph_(graph),
        parent_(graph.vertices(), remaining),
        limit_(graph.vertices()),
        seen_(graph.vertices()),
        around_(graph.vertices()) {}

  /// The entries that have been read so far.
  double work() const { return static_cast<double>(work_); }

  /// Eliminates v if it has at most `limit` neighbours, and returns their number. Otherwise it returns an
  /// estimate of that number, which is above the limit.
  int eliminateUpTo(int v, int limit) {
    const unsigned visit = seen_[v] = ++visit_;
    const int length = graph_.degree(v);
    elements_.resize(std::max<std::size_t>(elements_.size(), length));
    neighbours_.resize(std::max<std::size_t>(neighbours_.size(), length + std::size_t{3} * limit + 3));
    // Each is stored, and kept only if it is new: a branch would be mispredicted.
    int elements = 0;
    int degree = 0;
    for (int k = graph_.start[v]; k < graph_.start[v + 1]; ++k) {
      const int u = elements_[elements] = neighbours_[degree] = elementOrSelf(graph_.neighbour[k]);
      const int isNew = std::exchange(seen_[u], visit) != visit ? 1 : 0;
      const int remains = parent_[u] == remaining ? 1 : 0;
      degree += isNew & remains;
      elements += isNew & (1 - remains);
    }
    work_ += length;

    std::size_t longest = degree;
    std::size_t total = 0;
    int most = limit;
    for (int k = 0; k < elements; ++k) {
      const std::vector<int>& list = around_[elements_[k]];
      longest = std::max(longest, list.size() - 1);
      total += list.size();
      // An element grows only once for each limit, so that all grow evenly.
      if (limit_[elements_[k]] == limit) most = std::min(most, count(list));
    }
    // Elements overlap, but a vertex seldom lies in more than three of those around v.
    const auto atLeast = static_cast<int>(std::max(longest, total / 3));
    if (atLeast > most) return std::max(atLeast, limit + 1);

    for (int k = 0; k < elements; ++k) {
      for (const int u : around_[elements_[k]]) {
        neighbours_[degree] = u;
        degree += std::exchange(seen_[u], visit) != visit ? 1 : 0;
      }
    }
    work_ += total;
    if (degree > most) return std::max(degree, limit + 1);
    for (int k = 0; k < elements; ++k) {
      parent_[elements_[k]] = v;
      around_[v] = std::exchange(around_[elements_[k]], {});  // The last list's memory is used again.
    }
    parent_[v] = v;
    limit_[v] = limit;
    around_[v].assign(neighbours_.begin(), neighbours_.begin() + degree);
    return degree;
  }

  /// Makes an element of v, whose neighbours must all remain.
  void link(int v) {
    parent_[v] = v;
    around_[v].assign(graph_.neighbour.begin() + graph_.start[v],
                      graph_.neighbour.begin() + graph_.start[v + 1]);
  }

 private:
  static constexpr int remaining = -1;

  int elementOrSelf(int u) {
    while (parent_[u] != remaining && parent_[u] != u) u = parent_[u] = parent_[parent_[u]];
    return u;
  }

  const SerialGraph& graph_;
  std::vector<int> parent_;  ///< Leads to the element that holds a vertex.
  std::vector<int> limit_;   ///< Under which it was eliminated.
  std::vector<unsigned> seen_;
  std::vector<std::vector<int>> around_;
  std::vector<int> elements_, neighbours_;
  unsigned visit_ = 0;
  std::size_t work_ = 0;
};

void addColumns(FactorSize& size, double columns, double length) {
  size.entries += columns * length;
  size.flops += columns * length * length;
}

/// How many vertices remained once all of up to some degree had been eliminated.
struct Stage {
  double degree;
  double remaining;
};

/// The remaining vertices fall as a power of the degree: -1 on a 2D mesh, -1/2 in 3D, and nearly 0 where
/// links are random. When they are as few as the degree, they form a dense matrix.
void extrapolate(const Stage& earlier, Stage now, FactorSize& size) {
  constexpr double step = 1.1;
  const double seen = std::log(now.remaining / earlier.remaining) / std::log(now.degree / earlier.degree);
  // A fall that is already slower than a mesh's goes on slowing.
  const double power = seen * std::min(1.0, -3 * seen);
  while (now.degree < now.remaining) {
    const double left = now.remaining * std::pow(step, power);
    addColumns(size, now.remaining - left, now.degree);
    now = {step * now.degree, left};
  }
  size.entries += std::pow(now.remaining, 2) / 2;
  size.flops += std::pow(now.remaining, 3) / 3;
}

}  // namespace

FactorSize forecastMinimumDegree(const SerialGraph& graph, int pivots) {
  constexpr double workPerEdge = 10;
  const double budget = 1e6 + workPerEdge * static_cast<double>(graph.neighbour.size());
  QuotientGraph quotient(graph);
  for (int v = pivots; v < graph.vertices(); ++v) quotient.link(v);

  // Each round eliminates the vertices up to a limit on the degree. A vertex is not looked at again before
  // the limit nears its last known degree.
  std::vector<std::pair<int, int>> waiting(pivots);  // (vertex, degree)
  for (int v = 0; v < pivots; ++v) waiting[v] = {v, graph.degree(v)};
  FactorSize size;
  std::vector<Stage> stages;
  constexpr int roundsCompared = 3;
  for (int limit = 1; !waiting.empty(); limit += 1 + limit / 4) {
    std::size_t kept = 0;
    for (auto [v, degree] : waiting) {
      if (degree <= limit + limit / 4) degree = quotient.eliminateUpTo(v, limit);
      if (degree > limit) waiting[kept++] = {v, degree};
      if (degree <= limit) addColumns(size, 1, degree + 1);
    }
    waiting.resize(kept);
    stages.push_back({static_cast<double>(limit), static_cast<double>(kept)});
    if (kept == 0 || count(stages) <= roundsCompared) continue;
    // The power law holds only once the elimination is well under way, so the budget stretches until then.
    const Stage& earlier = stages.end()[-1 - roundsCompared];
    if (quotient.work() < (earlier.remaining < 0.8 * pivots ? 1 : 4) * budget) continue;
    extrapolate(earlier, stages.back(), size);
    break;
  }
  return size;
}

}  // namespace Cimmino::detail
