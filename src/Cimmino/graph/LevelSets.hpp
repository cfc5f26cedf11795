#pragma once

#include <vector>

#include "Cimmino/graph/Metis.hpp"

namespace Cimmino::detail {

/// The vertices in breadth-first order, component by component, each from a far end.
struct LevelSets {
  std::vector<int> order;
  std::vector<int> start{0};      ///< Level l is `order[start[l]]` up to `order[start[l + 1]]`.
  std::vector<int> componentEnd;  ///< The level after each component's last.
};

/// Each trial is one more search for the far end.
LevelSets levelSets(const SerialGraph& graph, int trials = 2);

}  // namespace Cimmino::detail
