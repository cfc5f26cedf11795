#pragma once

#include "Cimmino/linalg/Matrix.hpp"

namespace Cimmino::detail {

struct CoarseGraph {
  Matrix graph;
  std::vector<Id> weights;
  std::vector<Id> vertexOf;  ///< The coarse vertex of each of this rank's fine ones.
};

/// Merges pairs of vertices along costly edges, across ranks too. No pair outweighs `heaviest`.
CoarseGraph coarsen(const Matrix& graph, const std::vector<Id>& weights, Id heaviest, int seed);

}  // namespace Cimmino::detail
