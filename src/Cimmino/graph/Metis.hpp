#pragma once

#include "Cimmino/graph/SerialGraph.hpp"

namespace Cimmino::detail {

/// `METIS_PartGraphKway`: the part of each vertex. A part may come out empty.
std::vector<int> metisPartition(const SerialGraph& graph, int parts, double imbalance, int seed);

/// `METIS_NodeND`: the place of each vertex in a fill-reducing order.
std::vector<int> metisOrder(const SerialGraph& graph);

/// `METIS_ComputeVertexSeparator`: the side of each vertex, 0 or 1, or 2 in the separator.
std::vector<int> metisSeparator(const SerialGraph& graph);

}  // namespace Cimmino::detail
