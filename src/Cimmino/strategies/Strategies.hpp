#pragma once

#include "Cimmino/planning/Strategy.hpp"

namespace Cimmino::detail {

/// The library's strategies, in the order in which the planner asks them.
const Strategies& allStrategies();

}  // namespace Cimmino::detail
