#include "Cimmino/scaling/Formulation.hpp"

namespace Cimmino::detail {

Matrix withDiagonalColumns(const Matrix& c, double value, double valueIfEmpty) {
  const Layout columns(c.team(), Id{c.columns().local()} + c.rows().local());
  const int owned = c.columns().local();
  std::vector<Id> ghosts;
  for (int k = owned; k < c.localColumns(); ++k) {
    ghosts.push_back(c.columnId(k) + c.rows().firstOf(c.columns().ownerOf(c.columnId(k))));
  }
  Csr b;
  b.reserve(c.local().entries() + c.rows().local());
  for (int i = 0; i < c.rows().local(); ++i) {
    bool isEmpty = true;
    c.local().forRow(i, [&](int k, double entry) {
      b.append(k < owned ? k : k + c.rows().local(), entry);
      isEmpty = isEmpty && entry == 0;
    });
    b.append(owned + i, isEmpty ? valueIfEmpty : value);
    b.endRow();
  }
  return Matrix::withGhosts(c.rows(), columns, std::move(b), std::move(ghosts));
}

}  // namespace Cimmino::detail
