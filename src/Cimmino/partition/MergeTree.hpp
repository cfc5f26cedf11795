#pragma once

#include "Cimmino/linalg/Csr.hpp"

namespace Cimmino::detail {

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
