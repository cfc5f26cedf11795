#include "Cimmino/linalg/Gather.hpp"

namespace Cimmino::detail {

Csr gatherRows(const Team& team, Csr rows, bool withValues) {
  if (team.size() == 1) return rows;
  std::vector<int> lengths(rows.rows());
  for (int i = 0; i < rows.rows(); ++i) lengths[i] = static_cast<int>(rows.length(i));
  Csr all;
  for (const int length : team.gather(lengths).items) all.start.push_back(all.start.back() + length);
  all.index = team.gather(std::exchange(rows.index, {})).items;
  if (withValues) all.value = team.gather(rows.value).items;
  return all;
}

Csr gatherRows(const Matrix& matrix, bool withValues) {
  const Csr& local = matrix.local();
  Csr rows{local.start, local.index, withValues ? local.value : std::vector<double>()};
  for (int& column : rows.index) column = static_cast<int>(matrix.columnId(column));
  return gatherRows(matrix.team(), std::move(rows), withValues);
}

}  // namespace Cimmino::detail
