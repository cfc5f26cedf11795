#pragma once

#include "Cimmino/partition/BlockGraph.hpp"

namespace Cimmino::detail {

/// The rank that holds each block: even estimated work, and few edges between the ranks.
/// With no more blocks than ranks, each block has a rank of its own, and these are spread evenly.
/// The graph's links are whole.
std::vector<int> dealBlocks(const BlockGraph& graph, int ranks);
/// The same on all ranks, each of which has its part of the links. Collective.
std::vector<int> dealBlocks(const Team& team, const BlockGraph& graph);

/// With fewer blocks than ranks: the block that each rank works on. The spare ranks go, one by one, to
/// the block with the most flops per rank. A block with none wants no help; an idle rank gets -1.
std::vector<int> formGroups(const std::vector<int>& rankOfBlock, const std::vector<double>& flops, int ranks);

}  // namespace Cimmino::detail
