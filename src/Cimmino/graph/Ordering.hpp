#pragma once

// Fill-reducing orders. An order gives the place of each vertex, from 0.

#include "Cimmino/graph/Metis.hpp"
#include "Cimmino/linalg/Csr.hpp"

namespace Cimmino::detail {

/// The graph of a square matrix plus its transpose.
SerialGraph graphOf(const MatrixView& matrix);

/// Approximate minimum degree, by the AMD that comes with Amesos2.
std::vector<int> minimumDegreeOrder(const SerialGraph& graph);

/// The vertex in each place, or the reverse.
std::vector<int> inverted(const std::vector<int>& permutation);

}  // namespace Cimmino::detail
