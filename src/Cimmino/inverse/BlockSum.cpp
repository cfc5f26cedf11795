#include "Cimmino/inverse/BlockSum.hpp"

#include <array>

#include "Cimmino/partition/Assignment.hpp"
#include "Cimmino/platform/HeapReserve.hpp"

namespace Cimmino::detail {

Forecast BlockSum::analyze() {
  const Team self(MPI_COMM_SELF);
  for (const Block& block : blocks_.blocks()) members_.push_back({block, addTerm(block), self});
  blockCount_ = team().max(members_.empty() ? 0 : members_.back().block.number + 1);
  if (blockCount_ < team().size() && team().max(count(members_)) == 1) shareBlocks();
  return forecast();
}

void BlockSum::shareBlocks() {
  std::vector<int> rankOfBlock(blockCount_);
  std::vector<double> flops(blockCount_);
  for (const Member& member : members_) {
    rankOfBlock[member.block.number] = team().rank();
    if (member.forecast.shareable) flops[member.block.number] = member.forecast.flops;
  }
  team().reduce(rankOfBlock.data(), rankOfBlock.size(), MPI_SUM);
  team().reduce(flops.data(), flops.size(), MPI_SUM);
  const std::vector<int> blockOfRank = formGroups(rankOfBlock, flops, team().size());
  if (*std::min_element(blockOfRank.begin(), blockOfRank.end()) < 0) return;

  const Team group = team().split(blockOfRank[team().rank()], members_.empty() ? 1 : 0);
  if (group.size() == 1) return;
  group.together([&] {
    if (members_.empty()) return members_.push_back({noRows_, addTerm(noRows_), group});
    members_[0].group = group;
    members_[0].forecast = members_[0].term.analyze(group);
  });
}

Forecast BlockSum::forecast() const {
  Forecast sum;
  for (const Member& member : members_) {
    sum.flops += member.forecast.flops;
    sum.entries += member.forecast.entries;
    sum.megabytes += member.forecast.megabytes;
    sum.passingMegabytes = std::max(sum.passingMegabytes, member.forecast.passingMegabytes);
    if (*sum.solver == '\0') sum.solver = member.forecast.solver;
  }
  return sum;
}

Verdict BlockSum::factor(double megabytes, bool valuesChanged) {
  if (valuesChanged) blocks_.refresh();
  double spare = std::max(0.0, megabytes - forecast().megabytes);
  Verdict all;
  all.isTried = true;
  for (Member& member : members_) {
    const double allowed = member.forecast.megabytes + spare;
    const Verdict own = member.group.together([&] { return member.term.factor(allowed, valuesChanged); });
    member.forecast = own.revised.value_or(member.forecast);
    spare = allowed - member.forecast.megabytes;
    // What this block has freed would stay resident beside the next one's factors.
    if (member.forecast.passingMegabytes > spare / 10) releaseFreeMemory();
    all.kind = own.kind;
    if (own.row >= 0 && member.block.own > 0) all.row = blocks_.rowIds()[member.block.first + own.row];
    all.hasNullSpace = all.hasNullSpace || own.hasNullSpace;
    all.hasNullVector = all.hasNullVector || own.hasNullVector;
    all.recipe = std::max(all.recipe, own.recipe);
    all.isTried = all.isTried && own.isTried;
    all.inverseNorm = std::max(all.inverseNorm, own.inverseNorm);
    all.inverseTrace += own.inverseTrace;
    if (all.kind != Verdict::Sound) break;
  }
  std::array<Id, 6> worst{all.kind, all.row, all.hasNullSpace, all.recipe, !all.isTried, all.hasNullVector};
  team().reduce(worst.data(), worst.size(), MPI_MAX);
  return {static_cast<Verdict::Kind>(worst[0]),
          worst[1],
          worst[2] != 0,
          static_cast<int>(worst[3]),
          worst[4] == 0,
          team().max(all.inverseNorm),
          all.inverseTrace,
          forecast(),
          worst[5] != 0};
}

void BlockSum::reserve(int width) {
  blocks_.reserve(width);
  // The terms share their workspace. If one enlarges it, those before it must lay their columns there again.
  for (int pass = 0; pass < (members_.size() > 1 ? 2 : 1); ++pass) {
    for (Member& member : members_) member.term.reserve(width);
  }
}

void BlockSum::apply(const Panel& r, Panel& z) {
  team().checkpoint();
  z.fill(0);
  catchingFailure(z, [&] {
    for (Member& member : members_) member.term.add(r, z);
  });
  blocks_.exportGhosts(z);
}

void BlockSum::applyTransposed(const Panel& z, Panel& r) {
  blocks_.importGhosts(z);
  r.fill(0);
  catchingFailure(r, [&] {
    for (Member& member : members_) member.term.setTransposed(z, r);
  });
}

void BlockSum::describe(Description& description) const {
  std::vector<int>& sizes = description.ranksPerBlock;
  for (const Member& member : members_) {
    const int number = member.block.number;
    if (number >= 0 && number < count(sizes)) sizes[number] = member.forecast.ranks;
  }
  team().reduce(sizes.data(), sizes.size(), MPI_MAX);
}

}  // namespace Cimmino::detail
