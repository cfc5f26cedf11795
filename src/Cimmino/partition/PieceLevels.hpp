#pragma once

#include "Cimmino/linalg/Csr.hpp"

namespace Cimmino::detail {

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

}  // namespace Cimmino::detail
