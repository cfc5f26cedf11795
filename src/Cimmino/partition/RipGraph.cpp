#include "Cimmino/partition/RipGraph.hpp"

#include <cmath>

#include "Cimmino/parallel/IdTable.hpp"

#include "Cimmino/linalg/RowSum.hpp"
#include "Cimmino/partition/DenseColumns.hpp"

namespace Cimmino::detail {
namespace {

/// Every entry of the columns that this rank's rows touch, in rising order of row on any number of ranks.
class WholeColumns {
 public:
  explicit WholeColumns(const Matrix& matrix) : rows_(matrix.rows()) {
    const Matrix owned = matrix.transposed();
    for (int c = rows_.local(); c < owned.localColumns(); ++c) ghosts_.insert(owned.columnId(c));
    std::vector<Id> others = matrix.columnIds();
    others.erase(others.begin(), others.begin() + matrix.columns().local());
    const FetchedRows fetched = owned.fetchRows(others);
    entries_.reserve(owned.local().entries() + fetched.entries(0, fetched.rows()));
    entries_ = owned.local();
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

  const Layout& rows_;
  IdTable ghosts_;
  Csr entries_;
};

/// `|A A^T|` without its diagonal, in one pass. Tpetra's general product would also sort the rows, and build
/// maps and copies that take several times as long as the arithmetic.
Matrix absoluteInnerProducts(const Matrix& matrix) {
  const Csr& local = matrix.local();
  const WholeColumns columns(matrix);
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
  for (int i = 0; i < local.rows(); ++i) {
    multiplyRow(i);
    sum.drain([&](int j, double product) {
      if (j != i) edges.append(j, std::abs(product));
    });
    edges.endRow();
  }
  return Matrix::withGhosts(matrix.rows(), matrix.rows(), std::move(edges), columns.ghosts());
}

}  // namespace

Matrix buildRipGraph(const Matrix& scaled) {
  const auto limit = static_cast<Id>(std::sqrt(static_cast<double>(scaled.rows().global())));
  std::optional<Csr> thinned = keepLargestPerColumn(scaled, limit);
  return thinned ? absoluteInnerProducts(scaled.withEntries(std::move(*thinned)))
                 : absoluteInnerProducts(scaled);
}

}  // namespace Cimmino::detail
