#pragma once

#include "Cimmino/linalg/Matrix.hpp"

namespace Cimmino::detail {

/// The positions of a matrix's rows and columns that have no nonzero, in order and alike on all ranks.
struct EmptyLines {
  std::vector<Id> rows, columns;

  bool any() const { return !rows.empty() || !columns.empty(); }
};

/// Collective.
EmptyLines emptyLinesOf(const Matrix& a);

/// With a 1 where the first empty row meets the first empty column, and so on. A solution of the one system
/// solves the other, if b is zero in those rows. Collective.
Matrix withEmptyLinesPaired(const Matrix& a, const EmptyLines& empty);

}  // namespace Cimmino::detail
