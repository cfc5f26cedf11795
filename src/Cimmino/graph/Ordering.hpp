#pragma once

// Fill-reducing orders. An order gives the place of each vertex, from 0.

#include "Cimmino/graph/Metis.hpp"
#include "Cimmino/linalg/Csr.hpp"
#include "Cimmino/parallel/Team.hpp"

namespace Cimmino::detail {

/// The graph of a square matrix plus its transpose.
SerialGraph graphOf(const MatrixView& matrix);

/// Approximate minimum degree, by the AMD that comes with Amesos2.
std::vector<int> minimumDegreeOrder(const SerialGraph& graph);

/// AMD and METIS count a graph's edges, and some room beside them, in 32 bits.
constexpr std::size_t mostOrderedEntries = std::size_t{1} << 29U;

/// The vertex in each place, or the reverse.
std::vector<int> inverted(const std::vector<int>& permutation);

/// The place of each vertex in a nested dissection. The graph and the result are on the root; the two sides
/// of each separator are ordered by the two halves of the team. Collective.
std::vector<int> dissectionOrder(const Team& team, const SerialGraph& graph);

}  // namespace Cimmino::detail
