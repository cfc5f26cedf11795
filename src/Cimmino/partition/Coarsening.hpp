#pragma once

#include "Cimmino/linalg/Matrix.hpp"

namespace Cimmino::detail {

/// Which vertices may merge.
struct MergeRule {
  Id settled;  ///< A vertex of this weight is left alone. Among the others, light partners are preferred.
  int seed;    ///< Breaks ties.
};

struct CoarseGraph {
  Matrix graph;
  std::vector<Id> weights;
  /// From the coarse vertices to this rank's fine ones.
  Exchange toFine;
};

/// Merges each vertex with the neighbour across its costliest edge, across ranks too.
CoarseGraph coarsen(const Matrix& graph, const std::vector<Id>& weights, const MergeRule& rule);

}  // namespace Cimmino::detail
