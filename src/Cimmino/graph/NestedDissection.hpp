#pragma once

#include "Cimmino/graph/Metis.hpp"
#include "Cimmino/parallel/Team.hpp"

namespace Cimmino::detail {

/// The place of each vertex in a nested dissection. The graph and the result are on the root; the two sides
/// of each separator are ordered by the two halves of the team. Collective.
std::vector<int> dissectionOrder(const Team& team, const SerialGraph& graph);

}  // namespace Cimmino::detail
