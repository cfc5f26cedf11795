#include "Cimmino/linalg/Csr.hpp"

#include <numeric>

namespace Cimmino::detail {

Csr transpose(const Csr& matrix, int columns) {
  Csr result;
  result.start.assign(columns + 1, 0);
  result.index.resize(matrix.entries());
  result.value.resize(matrix.entries());
  for (const int column : matrix.index) ++result.start[column + 1];
  std::partial_sum(result.start.begin(), result.start.end(), result.start.begin());
  std::vector<std::size_t> next = result.start;
  for (int row = 0; row < matrix.rows(); ++row) {
    matrix.forRow(row, [&](int column, double value) {
      const std::size_t at = next[column]++;
      result.index[at] = row;
      result.value[at] = value;
    });
  }
  return result;
}

Compressed compress(const Csr& block, std::vector<int>& scratch) {
  Compressed result{block, {}};
  for (int& column : result.matrix.index) {
    if (scratch[column] < 0) {
      scratch[column] = count(result.columns);
      result.columns.push_back(column);
    }
    column = scratch[column];
  }
  for (const int column : result.columns) scratch[column] = -1;
  return result;
}

}  // namespace Cimmino::detail
