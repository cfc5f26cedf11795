#include "Cimmino/partition/Clustering.hpp"

#include <array>
#include <utility>

#include "Cimmino/linalg/RowSum.hpp"
#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {
namespace {

/// The best of some candidates. Among those that are equal but for rounding it is the one with the lowest
/// number, so their order does not matter.
struct Best {
  void offer(double rating, Id number) {
    const std::uint32_t own = coarseOrder(rating) >> 4U;
    if (id == noPiece || own > order || (own == order && number < id)) *this = {own, number};
  }

  std::uint32_t order = 0;
  Id id = noPiece;
};

/// For each own piece, one member of its connected group. A group that crosses the ranks' borders very many
/// times may get several.
std::vector<Id> leadersOf(const Layout& pieces, const std::vector<Id>& partner, Leader rule) {
  constexpr int mostRounds = 40;
  const int own = pieces.local();
  LocalNumbering numbering{pieces};
  std::vector<int> setOf(own);
  for (int v = 0; v < own; ++v) setOf[v] = partner[v] == noPiece ? v : numbering(partner[v]);
  DisjointSets sets(numbering.all());
  for (int v = 0; v < own; ++v) sets.join(setOf[v], v);
  setOf.resize(numbering.all());
  std::vector<Id> seen(setOf.size());
  for (int c = 0; c < count(setOf); ++c) {
    setOf[c] = sets.find(c);
    seen[c] = numbering.idOf(c);
  }

  const auto earlier = [rule](Id a, Id b) {
    return (rule == Leader::First ? a < b : mix(a) < mix(b)) ? a : b;
  };
  const Exchange halo(pieces, numbering.ghosts.ids());
  std::vector<Id> leader = seen;
  for (int round = 0;; ++round) {
    bool hasChanged = false;
    for (int c = 0; c < count(setOf); ++c) {
      Id& ofSet = leader[setOf[c]];
      if (seen[c] == ofSet) continue;
      ofSet = earlier(ofSet, seen[c]);
      hasChanged = true;
    }
    for (int c = 0; c < count(setOf); ++c) seen[c] = leader[setOf[c]];
    if (round == mostRounds || !pieces.team().any(halo.messages() > 0 && (hasChanged || round == 0))) break;
    halo.exportTo(seen.data() + own, seen.data(), earlier);
    halo.importFrom(seen.data(), seen.data() + own);
  }
  seen.resize(own);
  return seen;
}

void moveToStrongestBlocks(const Matrix& graph, int blocks, std::vector<int>& blockOfPiece) {
  const Team& team = graph.team();
  const Csr& edges = graph.local();
  // The first rank with members of a block sees to it that one stays.
  std::vector<int> members(blocks), keeper(blocks, team.size());
  for (int v = 0; v < edges.rows(); ++v) {
    if (edges.length(v) == 0) continue;
    ++members[blockOfPiece[v]];
    keeper[blockOfPiece[v]] = team.rank();
  }
  team.reduce(keeper.data(), keeper.size(), MPI_MIN);
  graph.fillGhosts(blockOfPiece);
  RowSum sums(blocks);
  for (int v = 0; v < edges.rows(); ++v) {
    edges.forRow(v, [&](int u, double cost) { sums.add(blockOfPiece[u], cost); });
    Best best;
    sums.drain([&](int block, double sum) { best.offer(sum, block); });
    int& block = blockOfPiece[v];
    if (best.id == noPiece || (members[block] == 1 && keeper[block] == team.rank())) continue;
    --members[std::exchange(block, static_cast<int>(best.id))];
    ++members[block];
  }
  blockOfPiece.resize(edges.rows());
}

/// Raises the smallest sizes to a common one, by at least so many rows in all. Returns the sums of the rises.
std::vector<Id> fillUp(std::vector<Id>& sizes, Id rows) {
  std::vector<Id> sorted = sizes, ends;
  std::sort(sorted.begin(), sorted.end());
  Id common = std::numeric_limits<Id>::max();
  for (int k = 0; k < count(sorted); ++k) common = std::min(common, divideUp<Id>(rows += sorted[k], k + 1));
  for (Id& size : sizes) {
    ends.push_back((ends.empty() ? 0 : ends.back()) + std::max<Id>(0, common - size));
    size = std::max(size, common);
  }
  return ends;
}

}  // namespace

JoinedPieces joinPartners(const Layout& pieces, const std::vector<Id>& partner, const std::vector<Id>& rows,
                          Leader rule) {
  const int own = pieces.local();
  std::vector<Id> leader = leadersOf(pieces, partner, rule);
  LocalNumbering numbering{pieces};
  for (Id& id : leader) id = numbering(id);
  std::vector<Id> total(numbering.all()), number(total.size(), noPiece), merged;
  for (int v = 0; v < own; ++v) total[leader[v]] += rows[v];
  const Exchange halo(pieces, numbering.ghosts.ids());
  halo.exportTo(total.data() + own, total.data(), add);
  std::copy_if(total.begin(), total.begin() + own, std::back_inserter(merged), [](Id n) { return n > 0; });
  Layout layout(pieces.team(), count(merged));
  Id next = layout.first();
  for (int v = 0; v < own; ++v) number[v] = total[v] > 0 ? next++ : noPiece;
  halo.importFrom(number.data(), number.data() + own);
  for (Id& id : leader) id = number[id];
  return {std::move(layout), std::move(merged), std::move(leader)};
}

PieceLevels::PieceLevels(Matrix graph, std::vector<Id> rows, Id fewestRows, Leader leader) : leader_(leader) {
  levels_.push_back({graph.rows(), std::move(graph), std::move(rows)});
  while (std::exchange(unmerged_, levels_.size()) < levels_.size()) {
    const Matrix& fine = *levels_.back().graph;
    std::vector<Id> kept = levels_.back().rows, partner(kept.size(), noPiece);
    for (int v = 0; v < count(kept); ++v) {
      if (kept[v] >= fewestRows) continue;
      Best best;
      fine.local().forRow(v, [&](int u, double cost) { best.offer(cost, fine.columnId(u)); });
      partner[v] = best.id;
      if (best.id == noPiece) kept[v] = 0;
    }
    addLevel(partner, kept);
  }
}

void PieceLevels::addLevel(const std::vector<Id>& partner, const std::vector<Id>& rows) {
  const Matrix& fine = graph();
  JoinedPieces joined = joinPartners(fine.rows(), partner, rows, leader_);
  if (joined.layout.global() == fine.rows().global()) return;
  std::vector<Id> onNext = joined.ofSmaller;
  fine.fillGhosts(onNext);
  LocalNumbering numbering{joined.layout};
  std::vector<int> number(onNext.size());
  for (int c = 0; c < count(number); ++c) number[c] = onNext[c] == noPiece ? 0 : numbering(onNext[c]);
  std::vector<Edge> edges;
  edges.reserve(fine.local().entries());
  for (int v = 0; v < count(rows); ++v) {
    fine.local().forRow(v, [&](int u, double cost) {
      if (number[u] != number[v]) edges.push_back({number[v], number[u], static_cast<float>(cost)});
    });
  }
  levels_.back().onNext = std::move(joined.ofSmaller);
  if (levels_.size() > unmerged_) levels_.back().graph.reset();
  levels_.push_back(
      {joined.layout, summedGraph(std::move(numbering), std::move(edges), false), std::move(joined.rows)});
}

void PieceLevels::mergeStrongest() {
  constexpr double within = 4;
  const Matrix& fine = graph();
  std::vector<double> size(rows().begin(), rows().end()), linkage(size.size());
  fine.fillGhosts(size);
  std::vector<Id> partner(rows().size());
  double strongest = 0;
  for (int v = 0; v < count(rows()); ++v) {
    Best best;
    fine.local().forRow(v, [&](int u, double cost) {
      best.offer(cost / size[u], fine.columnId(u));
      linkage[v] = std::max(linkage[v], cost / (size[u] * size[v]));
    });
    partner[v] = best.id;
    strongest = std::max(strongest, linkage[v]);
  }
  strongest = fine.team().max(strongest);
  for (int v = 0; v < count(rows()); ++v) partner[v] = within * linkage[v] < strongest ? noPiece : partner[v];
  addLevel(partner, rows());
}

CutLevel PieceLevels::state() const {
  const std::vector<double>& costs = graph().local().value;
  double cut = std::accumulate(costs.begin(), costs.end(), 0.0) / 2, total = 0, squares = 0, largest = 0;
  for (const Id inPiece : rows()) {
    const auto size = static_cast<double>(inPiece);
    total += size;
    squares += size * size;
    largest = std::max(largest, size);
  }
  std::array all{cut, total, squares, largest};
  graph().team().sumAndMax(all.data(), 3, all.size());
  return {graph().rows().global(), all[0], all[2] / (all[1] * all[1]), all[3]};
}

const Layout& PieceLevels::returnTo(Id pieces) {
  while (levels_.size() > unmerged_ && levels_.end()[-2].layout.global() <= pieces) levels_.pop_back();
  return levels_.back().layout;
}

std::vector<int> PieceLevels::refined(std::vector<int> blockOfPiece, int blocks) const {
  std::vector<Id> sizes(blocks);
  for (int v = 0; v < count(blockOfPiece); ++v) sizes[blockOfPiece[v]] += rows()[v];
  const Team& team = levels_[0].layout.team();
  team.reduce(sizes.data(), sizes.size(), MPI_SUM);
  for (int level = count(levels_) - 1;; --level) {
    if (level < static_cast<int>(unmerged_))
      moveToStrongestBlocks(*levels_[level].graph, blocks, blockOfPiece);
    if (level == 0) return blockOfPiece;
    const Level& finer = levels_[level - 1];
    std::vector<Id> kept;
    Id leftOut = 0;
    for (int v = 0; v < count(finer.rows); ++v)
      finer.onNext[v] != noPiece ? kept.push_back(finer.onNext[v]) : void(leftOut += finer.rows[v]);
    const std::vector<int> ofKept = lookUp(levels_[level].layout, blockOfPiece, kept);
    const Layout toPlace(team, leftOut);
    const std::vector<Id> ends = fillUp(sizes, toPlace.global());
    blockOfPiece.resize(finer.rows.size());
    Id placed = toPlace.first();
    for (int v = 0, k = 0; v < count(blockOfPiece); ++v) {
      if (finer.onNext[v] != noPiece) {
        blockOfPiece[v] = ofKept[k++];
      } else {
        blockOfPiece[v] = static_cast<int>(std::upper_bound(ends.begin(), ends.end(), placed) - ends.begin());
        placed += finer.rows[v];
      }
    }
  }
}

}  // namespace Cimmino::detail
