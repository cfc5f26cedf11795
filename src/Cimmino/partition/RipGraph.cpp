#include "Cimmino/partition/RipGraph.hpp"

#include <cmath>

#include "Cimmino/core/IdTable.hpp"
#include "Cimmino/core/Kernels.hpp"
#include "Cimmino/core/RowSum.hpp"
#include "Cimmino/partition/DenseColumns.hpp"

namespace Cimmino::detail {
namespace {

/// The entries that other ranks hold in this rank's columns. `columns` is the transpose of this rank's rows.
Delivery<Entry> foreignEntries(const Matrix& matrix, const Csr& columns) {
  std::vector<std::vector<Entry>> outgoing(matrix.team().size());
  for (int c = matrix.columns().local(); c < columns.rows(); ++c) {
    const Id column = matrix.columnId(c);
    auto& box = outgoing[matrix.columns().ownerOf(column)];
    columns.forRow(c, [&](int i, double value) {
      box.push_back({matrix.rows().first() + i, column, value});
    });
  }
  return matrix.team().route(std::move(outgoing));
}

/// Every entry of the columns that this rank's rows touch, in rising order of row on any number of ranks.
class WholeColumns {
 public:
  /// `local` has this rank's rows, with `matrix`'s column numbers.
  WholeColumns(const Matrix& matrix, const Csr& local) : rows_(matrix.rows()) {
    assembleOwned(matrix, transpose(local, matrix.localColumns()));
    std::vector<Id> others = matrix.columnIds();
    others.erase(others.begin(), others.begin() + matrix.columns().local());
    const FetchedRows fetched(matrix.columns(), rows_, entries_, ghosts(), others);
    entries_.reserve(entries_.entries() + fetched.entries(0, fetched.rows()));
    for (int c = 0; c < fetched.rows(); ++c) {
      fetched.forRow(c, [&](Id row, double value) { entries_.append(numberOf(row), value); });
      entries_.endRow();
    }
  }

  /// By local column. The numbers in it run over this rank's rows, and then over the ghosts.
  const Csr& entries() const { return entries_; }
  const std::vector<Id>& ghosts() const { return ghosts_.ids(); }

 private:
  int numberOf(Id row) { return rows_.owns(row) ? rows_.localOf(row) : rows_.local() + ghosts_.insert(row); }

  void assembleOwned(const Matrix& matrix, const Csr& mine) {
    const Layout& columns = matrix.columns();
    const Delivery<Entry> foreign = foreignEntries(matrix, mine);
    std::vector<std::size_t> next(columns.local() + 1);
    for (const Entry& entry : foreign.items) ++next[columns.localOf(entry.column) + 1];
    for (int c = 0; c < columns.local(); ++c) next[c + 1] += next[c] + mine.length(c);
    entries_.start = next;
    entries_.index.resize(next.back());
    entries_.value.resize(next.back());

    const auto place = [&](int c, int i, double value) {
      entries_.index[next[c]] = i;
      entries_.value[next[c]++] = value;
    };
    const auto placeForeign = [&](const Entry& e) {
      place(columns.localOf(e.column), numberOf(e.row), e.value);
    };
    const Entry* const first = foreign.items.data();
    const Entry* const ofHigherRanks = first + foreign.start[matrix.team().rank()];
    std::for_each(first, ofHigherRanks, placeForeign);
    for (int c = 0; c < columns.local(); ++c) {
      mine.forRow(c, [&](int i, double value) { place(c, i, value); });
    }
    std::for_each(ofHigherRanks, first + foreign.items.size(), placeForeign);
  }

  const Layout& rows_;
  IdTable ghosts_;
  Csr entries_;
};

/// `|A A^T|` without its diagonal, in one pass. Tpetra's general product would also sort the rows, and build
/// maps and copies that take several times as long as the arithmetic.
Matrix absoluteInnerProducts(const Matrix& matrix, const Csr& local) {
  const WholeColumns columns(matrix, local);
  const Csr& transposed = columns.entries();
  RowSum sum(local.rows() + count(columns.ghosts()));
  const auto multiplyRow = [&](int i) {
    local.forRow(i, [&](int c, double value) {
      sum.add(value, transposed, transposed.start[c], transposed.start[c + 1]);
    });
  };

  // Growing the result would copy it, so a sample of the rows gives its size first.
  constexpr int sampling = 37;
  constexpr int longestUsualRow = 2000;
  std::size_t sampled = 0;
  for (int i = 0; i < local.rows(); i += sampling) {
    multiplyRow(i);
    sampled += std::min(sum.length(), longestUsualRow);
    sum.drain([](int /*row*/, double /*product*/) {});
  }
  Csr edges;
  edges.reserve(sampled * sampling * 5 / 4);
  forEach(local.rows(), [&](int i) {
    multiplyRow(i);
    sum.drain([&](int j, double product) {
      if (j != i) edges.append(j, std::abs(product));
    });
    edges.endRow();
  });
  return Matrix::withGhosts(matrix.rows(), matrix.rows(), std::move(edges), columns.ghosts());
}

}  // namespace

Matrix buildRipGraph(const Matrix& scaled) {
  const auto limit = static_cast<Id>(std::sqrt(static_cast<double>(scaled.rows().global())));
  const std::optional<Csr> thinned = keepLargestPerColumn(scaled, limit);
  return absoluteInnerProducts(scaled, thinned ? *thinned : scaled.local());
}

}  // namespace Cimmino::detail
