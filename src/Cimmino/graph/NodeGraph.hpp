#pragma once

#include "Cimmino/linalg/Matrix.hpp"

namespace Cimmino::detail {

/// The pattern of a square matrix, with consecutive rows that have the same neighbours drawn into one node.
/// With three unknowns at each point of a mesh it has a ninth of the entries, and as good an order. Calls are
/// collective.
class NodeGraph {
 public:
  /// If the pattern `isSymmetric`, only a triangle is kept.
  NodeGraph(const Matrix& square, bool isSymmetric);

  /// On all ranks together. An edge counts at both its ends.
  double nodes() const { return team_.sum<double>(count(sizes_)); }
  double edges() const { return (isSymmetric_ ? 2 : 1) * team_.sum(static_cast<double>(links_.entries())); }

  /// On the root, the place of each row in a nested dissection of the nodes.
  std::vector<int> dissectionOfRows() &&;

 private:
  Team team_;
  bool isSymmetric_;
  std::vector<int> sizes_;  ///< The rows of each of this rank's nodes,
  Csr links_;               ///< and its neighbours' global numbers.
};

}  // namespace Cimmino::detail
