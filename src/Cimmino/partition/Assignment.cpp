#include "Cimmino/partition/Assignment.hpp"

#include <cmath>
#include <optional>
#include <queue>
#include <set>

namespace Cimmino::detail {
namespace {

/// The work of factoring a block and solving with it, before any analysis is at hand. Each row costs the
/// direct solver a fixed amount, and the factor grows a little faster than the Gram matrix.
std::vector<double> estimateWork(const BlockGraph& graph) {
  std::vector<double> work(graph.blocks());
  for (int k = 0; k < graph.blocks(); ++k) {
    const auto rows = static_cast<double>(graph.rows[k]);
    work[k] = 40 * rows + static_cast<double>(graph.entries[k]) +
              static_cast<double>(graph.innerEdges[k]) * std::pow(rows, 1.0 / 6) / 2;
  }
  return work;
}

/// For each block, the linked blocks and the edges to each.
using Neighbours = std::vector<std::vector<std::pair<int, double>>>;

Neighbours neighboursOf(const BlockGraph& graph) {
  Neighbours neighbours(graph.blocks());
  for (const BlockGraph::Link& link : graph.links) {
    neighbours[link.first].emplace_back(link.second, link.edges);
    neighbours[link.second].emplace_back(link.first, link.edges);
  }
  return neighbours;
}

/// Fills the ranks in turn, each time with the free block that is most tied to the rank's blocks.
std::vector<int> grow(const Neighbours& neighbours, const std::vector<double>& work, int ranks) {
  const int blocks = count(work);
  std::vector<int> rankOf(blocks, -1);
  // Faint ties to earlier ranks remain, so that a rank starts at their edge and leaves no islands. They fade
  // as the unit of new ones grows, and so are kept as logarithms.
  const double fading = -std::log(0.3);
  std::vector<double> tie(blocks, -HUGE_VAL);
  std::set<std::pair<double, int>> free;  // (-tie, block)
  for (int k = 0; k < blocks; ++k) free.emplace(HUGE_VAL, k);
  double workLeft = std::accumulate(work.begin(), work.end(), 0.0);
  for (int rank = 0; rank < ranks; ++rank) {
    const double target = workLeft / (ranks - rank), unit = rank * fading;
    for (double load = 0; count(free) >= ranks - rank;) {
      const int next = free.begin()->second;
      if (load > 0 && load + work[next] / 2 > target && rank + 1 < ranks) break;
      free.erase(free.begin());
      rankOf[next] = rank;
      load += work[next];
      workLeft -= work[next];
      for (const auto& [k, edges] : neighbours[next]) {
        if (free.erase({-tie[k], k}) == 0) continue;
        tie[k] = unit + std::log(std::exp(tie[k] - unit) + edges);
        free.emplace(-tie[k], k);
      }
    }
  }
  return rankOf;
}

/// A run of block numbers, or of ranks.
struct Range {
  int first, end;
  int size() const { return end - first; }
};

/// Gives each block, from the largest down, to the rank with the least work so far. Blocks of one kind are
/// then spread evenly, however well their work was estimated. The blocks are numbered about as their rows
/// are, so among many ranks each run of blocks goes to a few, and its rows stay near where they lie.
void largestFirst(const std::vector<double>& work, Range blocks, Range ranks, std::vector<int>& rankOf) {
  constexpr int mostNeighbours = 8;
  if (ranks.size() > mostNeighbours) {
    const int middle = ranks.first + ranks.size() / 2;
    double left = std::accumulate(&work[blocks.first], work.data() + blocks.end, 0.0) *
                  (middle - ranks.first) / ranks.size();
    int cut = blocks.first;
    while (blocks.end - cut > ranks.end - middle &&
           (cut - blocks.first < middle - ranks.first || left > work[cut] / 2))
      left -= work[cut++];
    largestFirst(work, {blocks.first, cut}, {ranks.first, middle}, rankOf);
    return largestFirst(work, {cut, blocks.end}, {middle, ranks.end}, rankOf);
  }
  std::vector<int> order(blocks.size());
  std::iota(order.begin(), order.end(), blocks.first);
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return work[a] > work[b]; });
  std::vector<double> load(ranks.size());
  for (const int k : order) {
    const auto idlest = std::min_element(load.begin(), load.end());
    *idlest += work[k];
    rankOf[k] = ranks.first + static_cast<int>(idlest - load.begin());
  }
}

/// A block that the busiest rank gives to another block's rank, which may give that one back.
struct Trade {
  int given;
  int other;
  bool swap;
};

/// By how much a trade raises the number of edges between ranks.
double addedEdges(const Neighbours& neighbours, const std::vector<int>& rankOf, Trade trade) {
  const auto ofMove = [&](int block, int other) {
    double added = 0;
    for (const auto& [k, edges] : neighbours[block]) {
      if (trade.swap && k == other) continue;
      added += rankOf[k] == rankOf[block] ? edges : rankOf[k] == rankOf[other] ? -edges : 0;
    }
    return added;
  };
  return ofMove(trade.given, trade.other) + (trade.swap ? ofMove(trade.other, trade.given) : 0);
}

/// Evens the ranks' work by trades.
class Balancer {
 public:
  Balancer(const Neighbours& neighbours, const std::vector<double>& work, int ranks, std::vector<int>& rankOf)
      : neighbours_(neighbours), work_(work), rankOf_(rankOf), load_(ranks), blocksOf_(ranks) {
    for (int k = 0; k < count(work); ++k) {
      load_[rankOf[k]] += work[k];
      blocksOf_[rankOf[k]].emplace(work[k], k);
    }
    for (int rank = 0; rank < ranks; ++rank) byLoad_.emplace(load_[rank], rank);
  }

  /// Makes the trade that leaves the two ranks the lowest peak, its messages counted, if one gains enough.
  bool trade() {
    const int busiest = byLoad_.rbegin()->second, idlest = byLoad_.begin()->second;
    constexpr double workPerEdge = 1, worthwhile = 0.98;
    double bestPeak = worthwhile * load_[busiest];
    std::optional<Trade> best;
    const auto consider = [&](int a, int b) {
      for (const bool swap : {false, true}) {
        const double shift = work_[a] - (swap ? work_[b] : 0);
        const double peak = std::max(load_[busiest] - shift, load_[rankOf_[b]] + shift);
        if (peak >= bestPeak) continue;
        const double charged =
            peak + workPerEdge * std::max(0.0, addedEdges(neighbours_, rankOf_, {a, b, swap}));
        if (charged < bestPeak) best = {a, b, swap};
        bestPeak = std::min(bestPeak, charged);
      }
    };
    // A block is offered to its neighbours, and for the idlest rank's two blocks that would even the two
    // best.
    const Sorted& ofIdlest = blocksOf_[idlest];
    for (const auto& [work, a] : blocksOf_[busiest]) {
      for (const auto& [b, edges] : neighbours_[a]) consider(a, b);
      const auto above = ofIdlest.lower_bound({work - (load_[busiest] - load_[idlest]) / 2, 0});
      if (above != ofIdlest.end()) consider(a, above->second);
      if (above != ofIdlest.begin()) consider(a, std::prev(above)->second);
    }
    if (!best) return false;
    move(best->given, rankOf_[best->other]);
    if (best->swap) move(best->other, busiest);
    return true;
  }

 private:
  using Sorted = std::set<std::pair<double, int>>;

  void move(int block, int to) {
    const int from = std::exchange(rankOf_[block], to);
    blocksOf_[to].insert(blocksOf_[from].extract({work_[block], block}));
    for (const int rank : {from, to}) {
      byLoad_.erase({load_[rank], rank});
      byLoad_.emplace(load_[rank] += rank == to ? work_[block] : -work_[block], rank);
    }
  }

  const Neighbours& neighbours_;
  const std::vector<double>& work_;
  std::vector<int>& rankOf_;
  std::vector<double> load_;
  std::vector<Sorted> blocksOf_;  ///< By their work.
  Sorted byLoad_;                 ///< The ranks.
};

/// Subsystems differ in kind and size, and that outweighs the messages for their couplings.
bool linksMatter(const BlockGraph& graph, int ranks) {
  return graph.blocks() > ranks && !graph.isWeaklyCoupled();
}

}  // namespace

std::vector<int> dealBlocks(const BlockGraph& graph, int ranks) {
  if (graph.blocks() <= ranks) {
    std::vector<int> rankOf(graph.blocks());
    for (int k = 0; k < graph.blocks(); ++k) rankOf[k] = static_cast<int>(Id{k} * ranks / graph.blocks());
    return rankOf;
  }
  const std::vector<double> work = estimateWork(graph);
  if (!linksMatter(graph, ranks)) {
    std::vector<int> rankOf(graph.blocks());
    largestFirst(work, {0, graph.blocks()}, {0, ranks}, rankOf);
    return rankOf;
  }
  const Neighbours neighbours = neighboursOf(graph);
  std::vector<int> rankOf = grow(neighbours, work, ranks);
  Balancer balancer(neighbours, work, ranks, rankOf);
  for (int step = 0; step < 2 * ranks + 8 && balancer.trade();) ++step;
  return rankOf;
}

std::vector<int> dealBlocks(const Team& team, const BlockGraph& graph) {
  if (!linksMatter(graph, team.size())) return dealBlocks(graph, team.size());
  BlockGraph whole = graph;
  whole.links = graph.gatherLinks(team);
  std::vector<int> rankOf = team.isRoot() ? dealBlocks(whole, team.size()) : std::vector<int>();
  team.broadcast(rankOf);
  return rankOf;
}

std::vector<int> formGroups(const std::vector<int>& rankOfBlock, const std::vector<double>& flops,
                            int ranks) {
  const int blocks = count(rankOfBlock);
  std::vector<int> size(blocks, 1);
  std::priority_queue<std::pair<double, int>> neediest;
  for (int k = 0; k < blocks; ++k) {
    if (flops[k] > 0) neediest.emplace(flops[k], -k);
  }
  const bool wanted = !neediest.empty();
  for (int spare = ranks - blocks; spare > 0 && wanted; --spare) {
    const int k = -neediest.top().second;
    neediest.pop();
    neediest.emplace(flops[k] / ++size[k], -k);
  }

  std::vector<int> blockOfRank(ranks, -1);
  for (int k = 0; k < blocks; ++k) blockOfRank[rankOfBlock[k]] = k;
  int k = 0;
  for (int& block : blockOfRank) {
    if (block >= 0 || !wanted) continue;
    while (size[k] == 1) ++k;
    --size[k];
    block = k;
  }
  return blockOfRank;
}

}  // namespace Cimmino::detail
