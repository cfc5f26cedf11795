#include "Cimmino/analysis/Study.hpp"

namespace Cimmino::detail {
namespace {

/// The place of each of this rank's items in a stable sort of all ranks' items by group.
std::vector<Id> sortedPlaces(const Team& team, const std::vector<int>& groupOf, int groups) {
  std::vector<Id> total(groups), next(groups);
  for (const int group : groupOf) ++total[group];
  team.checkpoint();
  MPI_Exscan(total.data(), next.data(), groups, MPI_LONG_LONG, MPI_SUM, team.comm());
  if (team.isRoot()) next.assign(groups, 0);
  team.reduce(total.data(), groups, MPI_SUM);
  std::exclusive_scan(total.begin(), total.end(), total.begin(), Id{0});
  std::vector<Id> place(groupOf.size());
  for (int i = 0; i < count(groupOf); ++i) place[i] = total[groupOf[i]] + next[groupOf[i]]++;
  return place;
}

}  // namespace

ColumnStructure columnStructure(const Matrix& matrix, const Partition& partition) {
  const Team& team = matrix.team();
  const Csr& a = matrix.local();
  constexpr int untouched = -1;
  const int linking = partition.blocks;
  const auto join = [=](int x, int y) {
    return x == untouched || y == untouched || x == y ? std::max(x, y) : linking;
  };
  std::vector<int> blockOf(matrix.localColumns(), untouched);
  for (int i = 0; i < a.rows(); ++i) {
    a.forRow(i, [&](int c, double /*value*/) { blockOf[c] = join(blockOf[c], partition.blockOfRow[i]); });
  }
  matrix.combineGhosts(blockOf, join);
  blockOf.resize(matrix.columns().local());
  std::replace(blockOf.begin(), blockOf.end(), untouched, 0);  // An empty column may stand anywhere.

  const Id rows = matrix.rows().global(), columns = matrix.columns().global();
  const Id side = std::min({rows, columns, Id{256}});
  ColumnStructure result{team.sum<Id>(std::count(blockOf.begin(), blockOf.end(), linking)),
                         std::vector<Id>(side * side), static_cast<int>(side)};
  const std::vector<Id> rowPlace = sortedPlaces(team, partition.blockOfRow, partition.blocks);
  std::vector<Id> columnPlace = sortedPlaces(team, blockOf, partition.blocks + 1);
  matrix.fillGhosts(columnPlace);
  for (int i = 0; i < a.rows(); ++i) {
    a.forRow(i, [&](int c, double /*value*/) {
      ++result.picture[rowPlace[i] * side / rows * side + columnPlace[c] * side / columns];
    });
  }
  team.reduce(result.picture.data(), result.picture.size(), MPI_SUM);
  return result;
}

}  // namespace Cimmino::detail
