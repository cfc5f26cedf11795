#pragma once

#include <vector>

#include "Cimmino/multigrid/Level.hpp"

namespace Cimmino::detail {

/// Groups of this rank's rows, each of which becomes one row of the next level.
struct Aggregates {
  std::vector<int> of;  ///< For each row; -1 where the diagonal is so dominant that smoothing is enough.
  std::vector<int> start, members;  ///< Aggregate a has the members from `start[a]` up to `start[a + 1]`.

  int size() const { return count(start) - 1; }
};

/// Pairs rows, and then the pairs, for as long as the pairs are of good quality (Notay, 2012). It makes no
/// aggregate across ranks, and does not communicate. `leniency` multiplies the worst quality that passes.
Aggregates aggregate(const Level& level, bool isSymmetric, double leniency);

}  // namespace Cimmino::detail
