#include "Cimmino/linalg/EmptyLines.hpp"

namespace Cimmino::detail {

EmptyLines emptyLinesOf(const Matrix& a) {
  EmptyLines empty;
  std::vector<char> isFilled(a.localColumns());
  const int* index = a.local().index.data();
  const double* value = a.local().value.data();
  for (std::size_t k = 0, end = a.local().entries(); k < end; ++k) {
    if (value[k] != 0) isFilled[index[k]] = 1;
  }
  for (int i = 0; i < a.rows().local(); ++i) {
    const double* end = value + a.local().start[i + 1];
    const double* entry = value + a.local().start[i];
    while (entry < end && *entry == 0) ++entry;
    if (entry == end) empty.rows.push_back(a.rows().first() + i);
  }
  a.combineGhosts(isFilled, larger);
  for (int c = 0; c < a.columns().local(); ++c) {
    if (isFilled[c] == 0) empty.columns.push_back(a.columns().first() + c);
  }
  if (!a.team().any(empty.any())) return empty;
  for (std::vector<Id>* positions : {&empty.rows, &empty.columns}) {
    *positions = a.team().gather(*positions).items;
    a.team().broadcast(*positions);
  }
  return empty;
}

Matrix withEmptyLinesPaired(const Matrix& a, const EmptyLines& empty) {
  const int pairs = std::min(count(empty.rows), count(empty.columns));
  std::vector<Id> ids = a.columnIds();
  Csr rows;
  rows.reserve(a.local().entries() + pairs);
  auto k = static_cast<int>(std::lower_bound(empty.rows.begin(), empty.rows.end(), a.rows().first()) -
                            empty.rows.begin());
  for (int i = 0; i < a.rows().local(); ++i) {
    if (k < pairs && empty.rows[k] == a.rows().first() + i) {
      rows.append(count(ids), 1);
      ids.push_back(empty.columns[k++]);
    } else {
      a.local().forRow(i, [&](int c, double value) { rows.append(c, value); });
    }
    rows.endRow();
  }
  return {a.rows(), a.columns(), std::move(rows), ids};
}

}  // namespace Cimmino::detail
