#pragma once

#include <optional>

#include "Cimmino/partition/BlockGraph.hpp"

namespace Cimmino::detail {

/// The row inner-product graph: edge (i, j) costs `|r_i . r_j|`, the cosine between two rows of unit
/// length. A column with c entries adds c^2 edges, so one with more than sqrt(n) keeps only its largest.
Matrix buildRipGraph(const Matrix& scaled);

/// That sqrt(n).
Id usualColumnLimit(const Matrix& scaled);

/// This rank's rows, with the `limit` largest nonzeros of each column; among equals, those of the first rows.
/// Nothing, on every rank, if that is the whole matrix.
std::optional<Csr> keepLargestPerColumn(const Matrix& matrix, Id limit);

struct BoundedRipGraph {
  Matrix graph;
  double wantedMegabytes;  ///< About what the fullest rank would need without the bound.
  GraphUse use;
};

/// The same, but columns keep fewer entries, down to two, until the graph can be made and partitioned in
/// about `megabytes` on each rank. If the options leave the back end open, it is chosen to fit too.
BoundedRipGraph ripGraphWithin(const Matrix& scaled, double megabytes, PartitionOptions options);

/// Sums only the RIP graph's edges between blocks, in a time that does not grow with the edges inside them.
/// The edges are not stored.
BlockGraph contractCutEdges(const Matrix& scaled, const Partition& partition);

}  // namespace Cimmino::detail
