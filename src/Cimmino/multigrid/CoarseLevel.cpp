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

/// A term with a global column number.
struct MovedTerm {
  Id column;
  double value;
};

}  // namespace

std::optional<CoarseLevel> coarsen(const Level& fine, const std::vector<double>& mass,
                                   const Aggregates& groups, const Layout& layout, const FewerRanks* fewer) {
  const Team& team = fine.team();
  std::vector<int> target(fine.columns());
  std::copy(groups.of.begin(), groups.of.end(), target.begin());
  fine.halo().importFrom(target.data(), target.data() + fine.rows());
  LocalNumbering numbering{layout};
  for (int c = fine.rows(); c < fine.columns(); ++c) {
    if (target[c] >= 0)
      target[c] = numbering(layout.firstOf(fine.layout().ownerOf(fine.columnId(c))) + target[c]);
  }

  CoarseLevel coarse;
  const auto start = [&](const LocalNumbering& columns, std::size_t entries) {
    const auto& [rows, others] = columns;
    coarse.level.emplace(rows, others.ids(), Exchange(rows, others.ids()), entries, fine.keepsDoubles());
    coarse.mass.reserve(rows.local());
  };
  bool isIndefinite = false;
  const auto addRow = [&](const RowHead& head, const Level::Term* terms) {
    // The diagonal follows from the row sum, and so suffers no cancellation within the aggregate.
    double diagonal = head.rowSum;
    for (int k = 0; k < head.length; ++k) diagonal -= terms[k].value;
    const bool isNullVector = !(diagonal > 0);
    isIndefinite = isIndefinite || !(diagonal > -nullPivot * head.mass);
    coarse.isSingular = coarse.isSingular || isNullVector;
    coarse.level->addRow(terms, terms + head.length, isNullVector ? head.mass : diagonal,
                         isNullVector ? head.mass : head.rowSum);
    coarse.mass.push_back(head.mass);
  };
  if (fewer == nullptr) {
    start(numbering, fine.entries() / 3);
    sumRows(fine, mass, groups, target, numbering.all(), addRow);
  } else {
    std::vector<RowHead> heads;
    std::vector<MovedTerm> moved;
    sumRows(fine, mass, groups, target, numbering.all(), [&](const RowHead& head, const Level::Term* row) {
      heads.push_back(head);
      for (const Level::Term* term = row; term != row + head.length; ++term)
        moved.push_back({numbering.idOf(term->column), term->value});
    });
    heads = fewer->collect(heads);
    moved = fewer->collect(moved);
    fewer->onRemaining([&] {
      LocalNumbering afterMove{fewer->layout()};
      std::vector<Level::Term> terms;
      terms.reserve(moved.size());
      for (const auto& [id, value] : moved) terms.push_back({afterMove(id), value});
      start(afterMove, terms.size());
      Level::Term* row = terms.data();
      for (const RowHead& head : heads) {
        std::sort(row, row + head.length, [](auto a, auto b) { return a.column < b.column; });
        addRow(head, std::exchange(row, row + head.length));
      }
    });
  }
  if (team.any(isIndefinite)) return std::nullopt;
  return coarse;
}

}  // namespace Cimmino::detail
