#pragma once

// The steps of the search for subsystems, which merge rows into ever larger pieces.

#include <numeric>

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

class DisjointSets {
 public:
  explicit DisjointSets(std::size_t size) : parent_(size) { std::iota(parent_.begin(), parent_.end(), 0); }
  int find(int v) {
    while (parent_[v] != v) v = parent_[v] = parent_[parent_[v]];
    return v;
  }
  void join(int kept, int absorbed) { parent_[find(absorbed)] = find(kept); }

 private:
  std::vector<int> parent_;
};

/// One round of Borůvka's algorithm: each piece with fewer than `fewestRows` joins its partner, if that is
/// not negative. Returns the new number of each piece, in the order of the old ones, and updates `rows`.
std::vector<int> joinPartners(const std::vector<int>& partner, Id fewestRows, std::vector<Id>& rows);

/// Ever coarser graphs of pieces, on one rank. At each level, a small piece joins the neighbour to which its
/// edges have the greatest sum.
class PieceLevels {
 public:
  /// `graph` has each edge in both directions, perhaps in several parts.
  PieceLevels(Csr graph, std::vector<Id> rows, Id fewestRows);

  /// Of the coarsest level, on which every piece that has a neighbour has `fewestRows`.
  const Csr& graph() const { return graphs_.back(); }
  const std::vector<Id>& rows() const { return rows_; }

  /// From the blocks of the coarsest pieces to those of the finest. On the way, each piece moves to the block
  /// to which it is tied most strongly, unless that would empty its own.
  std::vector<int> refined(std::vector<int> blockOfPiece, int blocks) const;

 private:
  std::vector<Csr> graphs_;
  std::vector<std::vector<int>> numbers_;  ///< Of each level's pieces on the next.
  std::vector<Id> rows_;
};

/// Agglomerative clustering of a graph on one rank, by average linkage: the two pieces with the largest cost
/// between them for each pair of their rows merge first. So a bundle of weak edges does not outweigh a few
/// strong ones merely because the pieces are large.
class MergeTree {
 public:
  /// `rows` has the weight of each vertex. Isolated vertices with fewer than `fewestRows` are no pieces of
  /// their own, and go to whichever piece is the smallest.
  MergeTree(const Csr& graph, std::vector<Id> rows, Id fewestRows);

  /// The state of the clustering at some number of pieces.
  struct Level {
    double cut = 0;
    double sameShare = 1;  ///< The chance that two rows drawn at random lie in one piece.
    double largest = 0;    ///< In rows.
  };

  /// The numbers of pieces that there are levels for. The first is that of the connected components.
  int fewest() const { return most() - count(merges_); }
  int most() const { return count(pieces_); }
  const Level& level(int pieces) const { return levels_[most() - pieces]; }
  /// The piece of each vertex, numbered in the order of their first vertices.
  std::vector<int> piecesAt(int pieces) const;

 private:
  struct Merge {
    int kept, absorbed;  ///< One vertex of each piece.
    double cost, linkage;
  };

  void findMerges(const Csr& graph);
  void measureLevels();

  std::vector<Id> rows_;
  std::vector<int> pieces_;    ///< The vertices that start as pieces.
  std::vector<Merge> merges_;  ///< In falling order of linkage.
  std::vector<Level> levels_;  ///< After so many merges.
};

}  // namespace Cimmino::detail
