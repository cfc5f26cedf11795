#include "Cimmino/partition/Assignment.hpp"

#include <cmath>
#include <optional>
#include <queue>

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
  std::vector<double> tie(blocks);
  double workLeft = std::accumulate(work.begin(), work.end(), 0.0);
  int blocksLeft = blocks;
  for (int rank = 0; rank < ranks; ++rank) {
    const double target = workLeft / (ranks - rank);
    // Faint ties to earlier ranks remain, so that a rank starts at their edge and leaves no islands.
    for (double& t : tie) t *= 0.3;
    for (double load = 0; blocksLeft >= ranks - rank;) {
      int next = -1;
      for (int k = 0; k < blocks; ++k) {
        if (rankOf[k] < 0 && (next < 0 || tie[k] > tie[next] * (1 + 1e-9))) next = k;
      }
      if (load > 0 && load + work[next] / 2 > target && rank + 1 < ranks) break;
      rankOf[next] = rank;
      load += work[next];
      workLeft -= work[next];
      --blocksLeft;
      for (const auto& [k, edges] : neighbours[next]) tie[k] += edges;
    }
  }
  return rankOf;
}

/// Gives each block, from the largest down, to the rank with the least work so far. Blocks of one kind are
/// then spread evenly, however well their work was estimated.
std::vector<int> largestFirst(const std::vector<double>& work, int ranks) {
  std::vector<int> order(work.size()), rankOf(work.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return work[a] > work[b]; });
  std::vector<double> load(ranks);
  for (const int k : order) {
    rankOf[k] = static_cast<int>(std::min_element(load.begin(), load.end()) - load.begin());
    load[rankOf[k]] += work[k];
  }
  return rankOf;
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

/// The trade that leaves the two ranks the lowest peak, its messages counted, if one gains enough.
std::optional<Trade> bestTrade(const Neighbours& neighbours, const std::vector<double>& work,
                               const std::vector<int>& rankOf, int ranks) {
  constexpr double workPerEdge = 1;
  constexpr double worthwhile = 0.98;
  std::vector<double> load(ranks);
  for (int k = 0; k < count(work); ++k) load[rankOf[k]] += work[k];
  const auto busiest = std::max_element(load.begin(), load.end()) - load.begin();
  double bestPeak = worthwhile * load[busiest];
  std::optional<Trade> best;
  for (int a = 0; a < count(work); ++a) {
    if (rankOf[a] != busiest) continue;
    for (int b = 0; b < count(work); ++b) {
      for (const bool swap : {false, true}) {
        const double shift = work[a] - (swap ? work[b] : 0);
        const double peak = std::max(load[busiest] - shift, load[rankOf[b]] + shift);
        if (peak >= bestPeak) continue;
        const Trade trade{a, b, swap};
        const double charged = peak + workPerEdge * std::max(0.0, addedEdges(neighbours, rankOf, trade));
        if (charged >= bestPeak) continue;
        bestPeak = charged;
        best = trade;
      }
    }
  }
  return best;
}

void balance(const Neighbours& neighbours, const std::vector<double>& work, int ranks,
             std::vector<int>& rankOf) {
  for (int step = 0; step < 2 * ranks + 8; ++step) {
    const std::optional<Trade> trade = bestTrade(neighbours, work, rankOf, ranks);
    if (!trade) return;
    const int busiest = std::exchange(rankOf[trade->given], rankOf[trade->other]);
    if (trade->swap) rankOf[trade->other] = busiest;
  }
}

}  // namespace

std::vector<int> dealBlocks(const BlockGraph& graph, int ranks) {
  if (graph.blocks() <= ranks) {
    std::vector<int> rankOf(graph.blocks());
    for (int k = 0; k < graph.blocks(); ++k) rankOf[k] = static_cast<int>(Id{k} * ranks / graph.blocks());
    return rankOf;
  }
  const std::vector<double> work = estimateWork(graph);
  // Subsystems differ in kind and size, and that outweighs the messages for their couplings.
  if (graph.isWeaklyCoupled()) return largestFirst(work, ranks);
  const Neighbours neighbours = neighboursOf(graph);
  std::vector<int> rankOf = grow(neighbours, work, ranks);
  balance(neighbours, work, ranks, rankOf);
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
