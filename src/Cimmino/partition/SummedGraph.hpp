#pragma once

#include "Cimmino/linalg/Matrix.hpp"
#include "Cimmino/parallel/IdTable.hpp"

namespace Cimmino::detail {

/// Between the local numbers of a `LocalNumbering`.
struct Edge {
  int from, to;
  float cost;
};

/// The graph whose row for a vertex sums all ranks' edges from it, by neighbour. If `mirrors`, each edge
/// counts in both directions. Collective.
Matrix summedGraph(LocalNumbering numbering, std::vector<Edge> edges, bool mirrors);

}  // namespace Cimmino::detail
