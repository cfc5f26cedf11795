#include "Cimmino/inverse/SquareParts.hpp"

#include <cmath>
#include <map>
#include <queue>

#include "Cimmino/graph/LongLinks.hpp"
#include "Cimmino/linalg/RowSum.hpp"

namespace Cimmino::detail {
namespace {

constexpr int none = -1;

/// The two blocks with the strongest claims to a column.
struct Contest {
  struct Claim {
    float strength = 0;
    int block = none;
    bool beats(const Claim& other) const {
      return strength > other.strength || (strength == other.strength && block > other.block);
    }
  };

  Contest with(Claim claim) const {
    return claim.beats(winner)   ? Contest{claim, winner}
           : claim.beats(second) ? Contest{winner, claim}
                                 : *this;
  }

  Claim winner, second;
};

/// A claim sums the roots of the entries' sizes: a column has several entries in its own subsystem, which
/// together should outweigh one strong coupling. The result is complete for the columns that this rank owns.
std::vector<Contest> holdContests(const DistributedBlocks& system) {
  std::vector<Contest> contests(system.localColumns());
  RowSum sum(system.localColumns());
  for (const DistributedBlocks::Block& block : system.blocks()) {
    const Csr& rows = block.matrix();
    for (std::size_t k = 0; k < rows.entries(); ++k)
      sum.add(rows.index[k], std::sqrt(std::abs(rows.value[k])));
    sum.drain([&](int c, double strength) {
      contests[c] = contests[c].with({static_cast<float>(strength), block.number});
    });
  }
  const int owned = count(system.columnIds());
  system.halo().exportTo(contests.data() + owned, contests.data(),
                         [](const Contest& a, const Contest& b) { return a.with(b.winner).with(b.second); });
  contests.resize(owned);
  return contests;
}

/// Passes columns on from blocks that have too many to blocks that have too few, along shortest paths on
/// which a step costs the logarithm of the winner's lead.
class Transfers {
 public:
  Transfers(const std::vector<Contest>& contests, int blocks) : contests_(contests), offers_(blocks) {
    std::vector<int> order(contests.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return cost(a) > cost(b); });
    for (const int k : order) offers_[contests[k].winner.block][contests[k].second.block].push_back(k);
  }

  /// For each contest, whether it is reversed. Nothing if the surplus cannot be passed on.
  std::optional<std::vector<int>> even(std::vector<Id> surplus) {
    std::vector<int> isReversed(contests_.size());
    for (int from = 0; from < count(surplus); ++from) {
      for (; surplus[from] > 0; --surplus[from]) {
        const std::vector<int> path = shortestPath(from, surplus);
        if (path.empty()) return std::nullopt;
        ++surplus[contests_[path.front()].second.block];
        for (const int k : path) {
          isReversed[k] = 1;
          offers_[contests_[k].winner.block][contests_[k].second.block].pop_back();
        }
      }
    }
    return isReversed;
  }

 private:
  double cost(int k) const { return std::log(contests_[k].winner.strength / contests_[k].second.strength); }

  /// The contests that lead to the nearest block that lacks a column, from the last to the first.
  std::vector<int> shortestPath(int from, const std::vector<Id>& surplus) const {
    std::vector<double> distance(offers_.size(), HUGE_VAL);
    std::vector<int> arrival(offers_.size(), none), path;
    using Item = std::pair<double, int>;
    std::priority_queue<Item, std::vector<Item>, std::greater<>> nearest;
    for (nearest.emplace(distance[from] = 0, from); !nearest.empty();) {
      const auto [reached, block] = nearest.top();
      nearest.pop();
      if (reached > distance[block]) continue;
      if (surplus[block] < 0) {
        for (int k = arrival[block]; k != none; k = arrival[contests_[k].winner.block]) path.push_back(k);
        break;
      }
      for (const auto& [to, offered] : offers_[block]) {
        if (offered.empty() || reached + cost(offered.back()) >= distance[to]) continue;
        arrival[to] = offered.back();
        nearest.emplace(distance[to] = reached + cost(offered.back()), to);
      }
    }
    return path;
  }

  const std::vector<Contest>& contests_;
  /// The contests that a block has won, by the block that came second, with the closest last.
  std::vector<std::map<int, std::vector<int>>> offers_;
};

/// Reverses contests until no block has a surplus of columns. False if that fails.
bool makeEven(const Team& team, const std::vector<Id>& surplus, std::vector<Contest>& contests) {
  constexpr float greatestLead = 20;  // A block would be nearly singular on a column that it needs less.
  std::vector<int> columns;
  std::vector<Contest> close;
  for (int c = 0; c < count(contests); ++c) {
    if (greatestLead * contests[c].second.strength <= contests[c].winner.strength) continue;
    columns.push_back(c);
    close.push_back(contests[c]);
  }
  const std::vector<Contest> all = team.gather(close).items;
  const auto reversed = team.isRoot() ? Transfers(all, count(surplus)).even(surplus) : std::vector<int>();
  if (team.any(!reversed) || !reversed) return false;
  const std::vector<int> mine = team.scatter(*reversed, close.size());
  for (int k = 0; k < count(mine); ++k) {
    if (mine[k] != 0) contests[columns[k]].winner = close[k].second;
  }
  return true;
}

/// `otherRows` are those of all other blocks.
std::vector<bool> findCouplings(const DistributedBlocks::Block& block, const SquareParts& parts, Id otherRows,
                                std::vector<int>& numbers) {
  const Csr& rows = block.matrix();
  std::vector<bool> isCoupling(rows.entries());
  std::vector<double> sizes;
  for (std::size_t k = 0; k < rows.entries(); ++k) {
    isCoupling[k] = parts.blockOfColumn[rows.index[k]] != block.number;
    if (isCoupling[k]) sizes.push_back(std::abs(rows.value[k]));
  }
  // If the couplings lie all over, so many are inside the block. About half of them end in one dense front.
  const double inner =
      static_cast<double>(sizes.size()) * block.own / static_cast<double>(std::max<Id>(1, otherRows));
  if (inner * inner <= 4 * static_cast<double>(rows.entries())) return isCoupling;

  const auto large = sizes.begin() + count(sizes) * Id{9} / 10;
  std::nth_element(sizes.begin(), large, sizes.end());
  const std::vector<bool> isInner = findLongWeakLinks(
      squarePart(rows, parts.columns[block.number], isCoupling, numbers), std::min(4 * *large, weakEntry));
  for (std::size_t k = 0, next = 0; k < rows.entries(); ++k) isCoupling[k] = isCoupling[k] || isInner[next++];
  return isCoupling;
}

}  // namespace

Csr squarePart(const Csr& block, const std::vector<int>& columns, const std::vector<bool>& isCoupling,
               std::vector<int>& numbers) {
  Csr square;
  square.reserve(block.entries());
  square.start.reserve(block.start.size());
  for (int k = 0; k < count(columns); ++k) numbers[columns[k]] = k;
  for (int i = 0; i < block.rows(); ++i) {
    for (std::size_t k = block.start[i]; k < block.start[i + 1]; ++k) {
      if (!isCoupling[k]) square.append(numbers[block.index[k]], block.value[k]);
    }
    square.endRow();
  }
  for (const int c : columns) numbers[c] = -1;
  return square;
}

SquareParts findSquareParts(const DistributedBlocks& system) {
  const Team& team = system.team();
  std::vector<Contest> contests = holdContests(system);
  int blocks = 0;
  for (const DistributedBlocks::Block& block : system.blocks()) blocks = std::max(blocks, block.number + 1);
  std::vector<Id> surplus(team.max(blocks));
  for (const DistributedBlocks::Block& block : system.blocks()) surplus[block.number] -= block.own;
  for (const Contest& contest : contests) ++surplus[contest.winner.block];
  team.reduce(surplus.data(), surplus.size(), MPI_SUM);
  if (std::accumulate(surplus.begin(), surplus.end(), Id{0}) != 0) return {};  // A column is empty.
  if (*std::max_element(surplus.begin(), surplus.end()) > 0 && !makeEven(team, surplus, contests)) return {};

  SquareParts parts{std::vector<int>(system.localColumns()), std::vector<std::vector<int>>(surplus.size()),
                    std::vector<std::vector<bool>>(surplus.size())};
  for (int c = 0; c < count(contests); ++c) parts.blockOfColumn[c] = contests[c].winner.block;
  system.halo().importFrom(parts.blockOfColumn.data(), parts.blockOfColumn.data() + contests.size());
  for (int c = 0; c < system.localColumns(); ++c) parts.columns[parts.blockOfColumn[c]].push_back(c);
  const std::vector<Id> ids = system.touchedColumnIds();
  std::vector<std::vector<int>> local(surplus.size());
  for (const DistributedBlocks::Block& block : system.blocks()) {
    std::vector<int>& columns = local[block.number] = std::move(parts.columns[block.number]);
    std::sort(columns.begin(), columns.end(), [&](int a, int b) { return ids[a] < ids[b]; });
  }
  parts.columns = std::move(local);
  std::vector<int> numbers(system.localColumns(), -1);
  for (const DistributedBlocks::Block& block : system.blocks())
    parts.isCoupling[block.number] = findCouplings(block, parts, system.size() - block.own, numbers);
  return parts;
}

}  // namespace Cimmino::detail
