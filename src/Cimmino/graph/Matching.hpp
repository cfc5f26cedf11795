#pragma once

#include <functional>

#include "Cimmino/graph/Ordering.hpp"

namespace Cimmino::detail {

/// A column of its own for each row, or -1 where none was found. The entries are sizes. Each row gets one of
/// its largest where that can be, and rows that cannot get the next smaller ones, and so on.
std::vector<int> matchLargeEntries(const Csr& sizes, int columns);

using OrderOf = std::function<std::vector<int>(const SerialGraph&)>;

/// An order of `graph` in which each vertex is next to its partner, if it has one, and -1 means none. Of two
/// partners, one for which `isLate` holds comes second. `orderOf` orders the graph in which each two are one.
std::vector<int> orderInPairs(const SerialGraph& graph, const std::vector<int>& partner,
                              const std::vector<bool>& isLate, const OrderOf& orderOf);

}  // namespace Cimmino::detail
