#include "Cimmino/linalg/EmptyLines.hpp"

namespace Cimmino::detail {

EmptyLines emptyLinesOf(const Matrix& a) {
  EmptyLines empty;
  std::vector<char> isFilled(a.localColumns());
  for (int i = 0; i < a.rows().local(); ++i) {
    bool isEmpty = true;
    a.local().forRow(i, [&](int c, double value) {
      if (value != 0) isFilled[c] = 1, isEmpty = false;
    });
    if (isEmpty) empty.rows.push_back(a.rows().first() + i);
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
