#pragma once

// The steps of the search for subsystems, which merge rows into ever larger pieces. Each piece belongs to one
// rank. Calls are collective, but for those of `MergeTree`.

#include <numeric>

#include "Cimmino/partition/BlockGraph.hpp"
#include "Cimmino/partition/SummedGraph.hpp"

namespace Cimmino::detail {

constexpr Id noPiece = -1;

/// Pieces, and how they came from smaller ones.
struct JoinedPieces {
  Layout layout;
  std::vector<Id> rows;       ///< In each of this rank's.
  std::vector<Id> ofSmaller;  ///< The piece that each of this rank's smaller ones is part of.
};

/// The member whose rank and place a new piece takes. The first keeps the order of the rows, but where those
/// are scattered it gives the first ranks far more than their share of the pieces.
enum class Leader { First, ByHash };

/// One round of Borůvka's algorithm: each piece joins its partner, if it has one. A piece with neither rows
/// nor a partner becomes part of none. The new numbers do not depend on the ranks.
JoinedPieces joinPartners(const Layout& pieces, const std::vector<Id>& partner, const std::vector<Id>& rows,
                          Leader leader);

/// A sparse stand-in for the RIP graph, with the same connected pieces and at most one edge for each entry.
/// An entry's products with the rest of its column are one edge, to the row of the column's largest entry.
/// Each rank holds the edges of its own entries.
class StarGraph {
 public:
  /// Keeps the reference.
  explicit StarGraph(const Matrix& scaled);

  /// Groups of rows that are strongly tied to each other, and their graph. In each round, every piece with
  /// fewer than `fewestRows` joins the neighbour across its costliest edge. The seed breaks ties.
  std::pair<JoinedPieces, Matrix> merged(Id fewestRows, int seed, Leader leader) const;

  RatedPartition rated(Partition partition) const;

 private:
  const Matrix& scaled_;
  LocalNumbering numbering_;  ///< Of the rows.
  std::vector<Edge> edges_;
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

/// The state of a clustering.
struct CutLevel {
  Id pieces = 0;
  double cut = 0;
  double sameShare = 1;  ///< The chance that two rows drawn at random lie in one piece.
  double largest = 0;    ///< In rows.
};

/// Ever coarser graphs of pieces.
class PieceLevels {
 public:
  /// At each level, a piece with fewer than `fewestRows` joins the neighbour to which its edges have the
  /// greatest sum, until there is none. One that has no neighbour is left out. `graph` is symmetric.
  PieceLevels(Matrix graph, std::vector<Id> rows, Id fewestRows, Leader leader);

  /// Adds a level, by the merges of a `MergeTree` that are within a small factor of the strongest left, all
  /// at once. The graph must have an edge.
  void mergeStrongest();

  /// These three are of the coarsest level.
  const Matrix& graph() const { return *levels_.back().graph; }
  const std::vector<Id>& rows() const { return levels_.back().rows; }
  CutLevel state() const;
  /// Goes back to the finest level that `mergeStrongest` has left with no more than so many pieces. It has no
  /// graph, unless it is the first or the last.
  const Layout& returnTo(Id pieces);

  /// From the blocks of this rank's coarsest pieces to those of its finest. On the way, each piece moves to
  /// the block to which it is tied most strongly, unless that would empty its own. Those that were left out
  /// fill up the smallest blocks.
  std::vector<int> refined(std::vector<int> blockOfPiece, int blocks) const;

 private:
  struct Level {
    Layout layout;
    std::optional<Matrix> graph;
    std::vector<Id> rows;
    std::vector<Id> onNext{};
  };

  /// Unless that would change nothing. The rows are the coarsest level's, but 0 for a piece to be left out.
  void addLevel(const std::vector<Id>& partner, const std::vector<Id>& rows);

  Leader leader_;
  std::vector<Level> levels_;
  std::size_t unmerged_ = 0;  ///< The levels that the constructor made.
};

/// Agglomerative clustering of a graph on one rank, by average linkage: the two pieces with the largest cost
/// between them for each pair of their rows merge first. So a bundle of weak edges does not outweigh a few
/// strong ones merely because the pieces are large.
class MergeTree {
 public:
  /// `rows` has the weight of each vertex.
  MergeTree(const Csr& graph, std::vector<Id> rows);

  /// From the vertices to the connected components, with one piece fewer in each.
  const std::vector<CutLevel>& levels() const { return levels_; }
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
  std::vector<Merge> merges_;  ///< In falling order of linkage.
  std::vector<CutLevel> levels_;
};

}  // namespace Cimmino::detail
