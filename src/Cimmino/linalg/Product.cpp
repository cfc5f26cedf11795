#include "Cimmino/linalg/Product.hpp"

#include "Cimmino/linalg/RowSum.hpp"
#include "Cimmino/parallel/IdTable.hpp"

namespace Cimmino::detail {

Matrix product(const Matrix& a, const Matrix& b) {
  const int own = b.rows().local();
  const std::vector<Id> wanted = a.columnIds();
  const FetchedRows fetched = b.fetchRows({wanted.begin() + own, wanted.end()});
  IdTable ids;
  for (const Id id : b.columnIds()) ids.insert(id);
  Csr ofGhosts, result;
  for (int k = 0; k < fetched.rows(); ++k, ofGhosts.endRow())
    fetched.forRow(k, [&](Id column, double value) { ofGhosts.append(ids.insert(column), value); });
  RowSum sums(ids.size());
  result.reserve(std::max(a.local().entries(), b.local().entries()));
  for (int i = 0; i < a.rows().local(); ++i, result.endRow()) {
    a.local().forRow(i, [&](int c, double value) {
      const Csr& right = c < own ? b.local() : ofGhosts;
      const int k = c < own ? c : c - own;
      sums.add(value, right, right.start[k], right.start[k + 1]);
    });
    sums.drain([&](int column, double sum) { result.append(column, sum); });
  }
  return {a.rows(), b.columns(), std::move(result), ids.ids()};
}

Matrix submatrix(const Matrix& a, const std::vector<int>& rows, const std::vector<int>& columns,
                 const std::vector<double>& factors) {
  const Layout ofColumns(a.team(), count(columns));
  std::vector<Id> ids(a.columns().local(), -1), ghosts;
  for (int k = 0; k < count(columns); ++k) ids[columns[k]] = ofColumns.first() + k;
  a.fillGhosts(ids);
  std::vector<int> number(ids.size(), -1);
  for (int c = 0; c < count(ids); ++c) {
    if (ids[c] < 0) continue;
    number[c] = ofColumns.owns(ids[c]) ? ofColumns.localOf(ids[c]) : count(columns) + count(ghosts);
    if (!ofColumns.owns(ids[c])) ghosts.push_back(ids[c]);
  }
  Csr local;
  local.reserve(std::accumulate(rows.begin(), rows.end(), std::size_t{0},
                                [&](std::size_t sum, int i) { return sum + a.local().length(i); }));
  for (const int i : rows) {
    a.local().forRow(i, [&, factor = factors.empty() ? 1 : factors[i]](int c, double value) {
      if (number[c] >= 0 && value != 0) local.append(number[c], factor * value);
    });
    local.endRow();
  }
  return Matrix::withGhosts(Layout(a.team(), count(rows)), ofColumns, std::move(local), std::move(ghosts));
}

}  // namespace Cimmino::detail
