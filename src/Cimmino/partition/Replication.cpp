#include "Cimmino/partition/Replication.hpp"

#include <cmath>

#include "Cimmino/parallel/IdTable.hpp"

namespace Cimmino::detail {
namespace {

/// An outside row's summed cost to a block. Costs are summed as integers: the order cannot matter.
struct Tie {
  Id row;
  Id cost;
  int block;
};

Id quantize(double cost) { return static_cast<Id>(cost * 0x1p30 + 0.4); }

/// The place of each block number among this rank's blocks.
std::vector<int> localPlaces(const std::vector<int>& rankOfBlock, int rank) {
  std::vector<int> place(rankOfBlock.size());
  for (int k = 0, next = 0; k < count(place); ++k) place[k] = rankOfBlock[k] == rank ? next++ : -1;
  return place;
}

/// The rows around one block, and how strongly each is tied to it.
class Surroundings {
 public:
  explicit Surroundings(const BlockRows& block) {
    for (const Id row : block.rows) seen_.insert(row);
    tie_.assign(seen_.size(), member);
  }

  void strengthen(Id row, Id cost) {
    const int at = seen_.insert(row);
    if (at == count(tie_)) {
      tie_.push_back(0);
      candidates_.push_back(at);
    }
    if (tie_[at] != member) tie_[at] += cost;
  }

  /// Makes the `most` most strongly tied rows members, and returns them.
  std::vector<Id> admit(int most) {
    const auto stronger = [&](int a, int b) {
      return tie_[a] != tie_[b] ? tie_[a] > tie_[b] : seen_.ids()[a] < seen_.ids()[b];
    };
    const auto last = candidates_.begin() + std::min(most, count(candidates_));
    std::nth_element(candidates_.begin(), last, candidates_.end(), stronger);
    const auto tied = std::partition(candidates_.begin(), last, [&](int at) { return tie_[at] > 0; });
    std::vector<Id> rows;
    for (auto at = candidates_.begin(); at != tied; ++at) {
      tie_[*at] = member;
      rows.push_back(seen_.ids()[*at]);
    }
    candidates_.erase(candidates_.begin(), tied);
    std::sort(rows.begin(), rows.end());
    return rows;
  }

 private:
  static constexpr Id member = -1;
  IdTable seen_;
  std::vector<Id> tie_;
  std::vector<int> candidates_;
};

/// The ties across the cut, computed where the outside row lives and sent to the block's rank.
std::vector<Tie> tiesAcrossCut(const Matrix& graph, const Partition& partition,
                               const std::vector<int>& rankOfBlock) {
  std::vector<int> block = partition.blockOfRow;
  graph.fillGhosts(block);
  std::vector<std::vector<Tie>> outgoing(graph.team().size());
  std::vector<Id> sum(partition.blocks);
  std::vector<int> touched;
  for (int i = 0; i < graph.rows().local(); ++i) {
    graph.local().forRow(i, [&](int c, double cost) {
      if (block[c] == block[i] || quantize(cost) == 0) return;
      if (sum[block[c]] == 0) touched.push_back(block[c]);
      sum[block[c]] += quantize(cost);
    });
    for (const int k : touched) {
      outgoing[rankOfBlock[k]].push_back({graph.rows().first() + i, std::exchange(sum[k], 0), k});
    }
    touched.clear();
  }
  return graph.team().route(std::move(outgoing)).items;
}

}  // namespace

std::vector<BlockRows> collectBlocks(const Layout& rows, const Partition& partition,
                                     const std::vector<int>& rankOfBlock) {
  struct Member {
    Id row;
    int block;
  };
  const Team& team = rows.team();
  std::vector<std::vector<Member>> outgoing(team.size());
  for (int i = 0; i < rows.local(); ++i) {
    const int k = partition.blockOfRow[i];
    outgoing[rankOfBlock[k]].push_back({rows.first() + i, k});
  }
  const std::vector<int> place = localPlaces(rankOfBlock, team.rank());
  std::vector<BlockRows> blocks(std::count(rankOfBlock.begin(), rankOfBlock.end(), team.rank()));
  for (const auto& [row, k] : team.route(std::move(outgoing)).items) {
    BlockRows& block = blocks[place[k]];
    block.number = k;
    block.rows.push_back(row);
    ++block.own;
  }
  return blocks;
}

void ignoreDenseRows(Matrix& graph, const Matrix& scaled, int blocks) {
  const Id n = scaled.rows().global();
  const Id longest = std::max(n / blocks / 2, 10 * scaled.globalEntries() / n);
  std::vector<int> dense(scaled.rows().local());
  for (int i = 0; i < count(dense); ++i) {
    dense[i] = static_cast<Id>(scaled.local().length(i)) > longest ? 1 : 0;
  }
  if (!graph.team().any(std::count(dense.begin(), dense.end(), 1) > 0)) return;
  graph.fillGhosts(dense);
  const Csr& edges = graph.local();
  for (int i = 0; i < edges.rows(); ++i) {
    for (std::size_t k = edges.start[i]; k < edges.start[i + 1]; ++k) {
      if (dense[i] + dense[edges.index[k]] > 0) graph.values()[k] = 0;
    }
  }
}

void replicateRows(const Matrix& graph, const Partition& partition, const std::vector<int>& rankOfBlock,
                   double share, std::vector<BlockRows>& blocks) {
  // A block takes up to half its quota a round. Smaller helpings follow the strong ties deep and leave the
  // weak ones cut, which costs iterations. A block with a narrow border needs many rounds all the same.
  constexpr int plannedRounds = 2;
  constexpr int mostRounds = 48;
  const Team& team = graph.team();
  std::vector<Surroundings> around(blocks.begin(), blocks.end());
  const std::vector<int> place = localPlaces(rankOfBlock, team.rank());
  for (const Tie& tie : tiesAcrossCut(graph, partition, rankOfBlock)) {
    around[place[tie.block]].strengthen(tie.row, tie.cost);
  }

  for (int round = 0; round < mostRounds; ++round) {
    std::vector<Id> added;
    std::vector<int> addedTo;
    for (int b = 0; b < count(blocks); ++b) {
      BlockRows& block = blocks[b];
      const int quota = static_cast<int>(std::ceil(share * block.own));
      const int left = block.own + quota - count(block.rows);
      const std::vector<Id> rows = around[b].admit(std::min(left, divideUp(quota, plannedRounds)));
      block.rows.insert(block.rows.end(), rows.begin(), rows.end());
      if (count(rows) == left) continue;
      added.insert(added.end(), rows.begin(), rows.end());
      addedTo.resize(added.size(), b);
    }
    if (!team.any(!added.empty())) break;
    const FetchedRows edges = graph.fetchRows(added);
    for (int k = 0; k < edges.rows(); ++k) {
      edges.forRow(k, [&](Id row, double cost) { around[addedTo[k]].strengthen(row, quantize(cost)); });
    }
  }
}

}  // namespace Cimmino::detail
