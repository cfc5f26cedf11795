#include "Cimmino/linalg/RealForm.hpp"
#include <algorithm>

namespace Cimmino::detail {

Matrix realForm(const Matrix& real, const Matrix& imaginary) {
  std::vector<Id> ids;
  for (const Matrix* part : {&real, &imaginary}) {
    for (const Id id : part->columnIds()) ids.insert(ids.end(), {2 * id, 2 * id + 1});
  }
  const int second = 2 * real.localColumns();
  Csr rows;
  rows.reserve(2 * (real.local().entries() + imaginary.local().entries()));
  for (int i = 0; i < 2 * real.rows().local(); ++i) {
    const int part = i % 2;
    real.local().forRow(i / 2, [&](int c, double a) { rows.append(2 * c + part, a); });
    imaginary.local().forRow(
        i / 2, [&](int c, double b) { rows.append(second + 2 * c + 1 - part, part == 0 ? -b : b); });
    rows.endRow();
  }
  return {Layout(real.team(), Id{2} * real.rows().local()),
          Layout(real.team(), Id{2} * real.columns().local()), std::move(rows), ids};
}

Panel realForm(const Panel& real, const Panel& imaginary) {
  Panel both(2 * real.rows(), real.width());
  for (int i = 0; i < both.rows(); ++i)
    std::copy_n((i % 2 == 0 ? real : imaginary).row(i / 2), both.width(), both.row(i));
  return both;
}

Panel partOf(const Panel& both, int part) {
  Panel one(both.rows() / 2, both.width());
  for (int i = 0; i < one.rows(); ++i) std::copy_n(both.row(2 * i + part), one.width(), one.row(i));
  return one;
}

void conjugate(Panel& both) {
  for (int i = 1; i < both.rows(); i += 2)
    std::transform(both.row(i), both.row(i) + both.width(), both.row(i), std::negate<>());
}

Panel timesI(const Panel& both) {
  Panel turned = both.withWidth(both.width());
  for (int i = 0; i < both.rows(); ++i) {
    for (int j = 0; j < both.width(); ++j) turned(i ^ 1, j) = i % 2 == 0 ? both(i, j) : -both(i, j);
  }
  return turned;
}

}  // namespace Cimmino::detail
