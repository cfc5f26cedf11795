#pragma once

#include "Cimmino/graph/EliminationTree.hpp"

namespace Cimmino::detail {

/// The fronts of a Cholesky factor, chosen for the speed of many solves.
///
/// A solve costs a fixed time for each front, and a little for each entry. MUMPS merges fronts for the
/// factorization's sake: it leaves the tiny ones apart, and pads the large ones to twice their entries. It
/// takes no tree, but finds this one when given the order and, as zeros, each front's whole first column.
struct FrontPlan {
  explicit FrontPlan(const EliminationTree& tree);

  std::vector<int> order;                  ///< The place of each row.
  std::vector<std::pair<int, int>> zeros;  ///< (row, column)
  int fronts = 0;
  double entries = 0;
  double flops = 0;
};

}  // namespace Cimmino::detail
