#pragma once

#include <vector>

#include "Cimmino/graph/SerialGraph.hpp"

namespace Cimmino::detail {

/// The shape of a Cholesky factor. Its steps are in postorder: a subtree's come together, with the root last.
struct EliminationTree {
  static constexpr int none = -1;

  /// `graph` is the matrix's, and `order` the place of each row. The steps give the same fill.
  EliminationTree(const SerialGraph& graph, const std::vector<int>& order);

  int steps() const { return count(rowAt); }
  /// Calls `visit` with each later step that the matrix itself couples to this one.
  template <class Visit>
  void forLater(int step, Visit&& visit) const {
    std::for_each(later.begin() + laterStart[step], later.begin() + laterStart[step + 1], visit);
  }

  std::vector<int> rowAt;
  std::vector<int> parent;
  std::vector<int> below;  ///< The factor's entries under each step's diagonal.
  std::vector<int> laterStart{0}, later;
};

/// The parent of each place in the tree of that order, or `none`.
std::vector<int> parentsOf(const SerialGraph& graph, const std::vector<int>& place);

}  // namespace Cimmino::detail
