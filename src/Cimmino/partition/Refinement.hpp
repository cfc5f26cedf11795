#pragma once

#include "Cimmino/partition/Partition.hpp"

namespace Cimmino::detail {

/// Lowers the cut by moving vertices to the part that they are most tied to, within the imbalance.
void refineCut(const Matrix& graph, const std::vector<Id>& weights, const PartitionOptions& options,
               std::vector<int>& part);

}  // namespace Cimmino::detail
