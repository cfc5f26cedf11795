#include "Cimmino/multigrid/Coarsening.hpp"

#include "Cimmino/linalg/RowSum.hpp"
#include "Cimmino/parallel/IdTable.hpp"

namespace Cimmino::detail {
namespace {

/// All that makes a coarse row but its terms.
struct RowHead {
  int length = 0;
  double rowSum = 0;
  double mass = 0;
};

/// Calls `emit(head, terms)` for each aggregate. `target` gives the coarse column of each fine one, or -1.
template <class Emit>
void sumRows(const Level& fine, const std::vector<double>& mass, const Aggregates& groups,
             const std::vector<int>& target, int columns, Emit emit) {
  RowSum sum(columns);
  std::vector<Level::Term> terms;
  for (int a = 0; a < groups.size(); ++a) {
    RowHead head;
    for (int k = groups.start[a]; k < groups.start[a + 1]; ++k) {
      const int i = groups.members[k];
      head.rowSum += fine.rowSum(i);
      head.mass += mass.empty() ? fine.diagonal(i) : mass[i];
      fine.forRow(i, [&](int j, double value) {
        if (target[j] >= 0) return sum.add(target[j], value);
        head.rowSum -= value;
      });
    }
    terms.clear();
    sum.sort();
    sum.drain([&, own = target[groups.members[groups.start[a]]]](int column, double value) {
      if (column != own && value != 0) terms.push_back({column, value});
    });
    head.length = count(terms);
    emit(head, terms.data());
  }
}

template <class T>
std::vector<T> onAllRanks(const Team& team, const std::vector<T>& mine) {
  std::vector<T> all = team.gather(mine).items;
  team.broadcast(all);
  return all;
}

}  // namespace

std::optional<CoarseLevel> coarsen(const Level& fine, const std::vector<double>& mass,
                                   const Aggregates& groups, const Layout& layout, bool replicate) {
  const Team& team = fine.team();
  const int first = replicate ? static_cast<int>(layout.first()) : 0;
  std::vector<int> target(fine.columns());
  std::copy(groups.of.begin(), groups.of.end(), target.begin());
  fine.halo().importFrom(target.data(), target.data() + fine.rows());
  IdTable ghosts;
  for (int c = 0; c < fine.columns(); ++c) {
    if (target[c] < 0) continue;
    if (c < fine.rows()) {
      target[c] += first;
    } else {
      const Id id = layout.firstOf(fine.layout().ownerOf(fine.columnId(c))) + target[c];
      target[c] = replicate ? static_cast<int>(id) : layout.local() + ghosts.insert(id);
    }
  }

  const Layout rows = replicate ? Layout(Team(MPI_COMM_SELF), layout.global()) : layout;
  CoarseLevel coarse{
      {rows, ghosts.ids(), Exchange(rows, ghosts.ids()), fine.entries() / 3, fine.keepsDoubles()},
      first,
      {},
      false};
  coarse.mass.reserve(rows.local());
  bool isIndefinite = false;
  const auto addRow = [&](const RowHead& head, const Level::Term* terms) {
    // The diagonal follows from the row sum, and so suffers no cancellation within the aggregate.
    double diagonal = head.rowSum;
    for (int k = 0; k < head.length; ++k) diagonal -= terms[k].value;
    const bool isNullVector = !(diagonal > 0);
    isIndefinite = isIndefinite || !(diagonal > -nullPivot * head.mass);
    coarse.isSingular = coarse.isSingular || isNullVector;
    coarse.level.addRow(terms, terms + head.length, isNullVector ? head.mass : diagonal,
                        isNullVector ? head.mass : head.rowSum);
    coarse.mass.push_back(head.mass);
  };
  if (replicate) {
    std::vector<RowHead> heads;
    std::vector<Level::Term> terms;
    sumRows(fine, mass, groups, target, rows.local(), [&](const RowHead& head, const Level::Term* row) {
      heads.push_back(head);
      terms.insert(terms.end(), row, row + head.length);
    });
    terms = onAllRanks(team, terms);
    const Level::Term* row = terms.data();
    for (const RowHead& head : onAllRanks(team, heads)) addRow(head, std::exchange(row, row + head.length));
  } else {
    sumRows(fine, mass, groups, target, coarse.level.columns(), addRow);
  }
  if (team.any(isIndefinite)) return std::nullopt;
  coarse.isSingular = team.any(coarse.isSingular);
  return coarse;
}

}  // namespace Cimmino::detail
