#pragma once

#include "Cimmino/graph/EliminationTree.hpp"

namespace Cimmino::detail {

/// The columns of a Cholesky factor, in groups that are stored with one pattern. A group's front is the dense
/// matrix over its pivots and the later rows that they touch.
///
/// The groups are in postorder, and each one's largest subtree comes first. So at any time few of them have
/// some children eliminated and others not.
struct Supernodes {
  Supernodes() = default;
  /// `partner` is empty, or names for each row another that must be in its group, or `none`. The two are
  /// neighbours in the graph and in the tree's order.
  explicit Supernodes(const EliminationTree& tree, const std::vector<int>& partner = {});

  int size() const { return count(parent); }
  int pivots(int s) const { return first[s + 1] - first[s]; }

  std::vector<int> place;     ///< Of each row.
  std::vector<int> first{0};  ///< Group s has the places from `first[s]` up to `first[s + 1]`.
  std::vector<int> parent;    ///< Or `EliminationTree::none`.
  std::vector<int> rows;      ///< Of each front.
  double entries = 0;         ///< Of the factor, with the zeros that the groups add,
  double flops = 0;           ///< and of its computation.
};

}  // namespace Cimmino::detail
