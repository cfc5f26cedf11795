#pragma once

#include "Cimmino/partition/BlockGraph.hpp"

namespace Cimmino::detail {

/// A sparse stand-in for the RIP graph, with the same connected pieces and at most one edge for each entry.
/// An entry's products with the rest of its column are one edge, to the row of the column's largest entry.
///
/// Each rank holds the edges of its own entries, and a number for every row of the matrix. Calls are
/// collective.
class StarGraph {
 public:
  /// The rows must be countable in 32 bits. Keeps the reference.
  explicit StarGraph(const Matrix& scaled);

  /// Groups of rows that are strongly tied to each other.
  struct Pieces {
    std::vector<int> ofRow;  ///< For all rows, on every rank.
    std::vector<Id> rows;    ///< In each piece.
    Csr graph;               ///< On the root, in both directions. An edge may be split into several.
  };
  /// Borůvka's algorithm: in each round, every piece with fewer than `fewestRows` joins the neighbour across
  /// its costliest edge. The seed breaks ties.
  Pieces merged(Id fewestRows, int seed) const;

  /// `blockOfRow` is for all rows.
  RatedPartition rated(int blocks, const std::vector<int>& blockOfRow) const;

  struct Edge {
    int from, to;
    float cost;
  };

 private:
  const Matrix& scaled_;
  std::vector<Edge> edges_;  ///< Between global rows.
};

}  // namespace Cimmino::detail
