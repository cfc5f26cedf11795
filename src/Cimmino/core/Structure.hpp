#pragma once

#include <vector>

#include "Cimmino/core/Types.hpp"

namespace Cimmino {

/// What an application knows of a square system, beyond its matrix. Every part is optional, and has a row for
/// each of this rank's rows of A. A wrong part can cost time, but not the answer.
struct Structure {
  /// Each unknown's place, in d columns. With a `gradient`, each node's place instead, on its domain map.
  Teuchos::RCP<const MultiVector> coordinates{};
  /// Each unknown's component, from 0. If there are at least d, the first d form a displacement or a
  /// velocity.
  std::vector<int> fields{};
  /// Columns that A nearly annihilates.
  Teuchos::RCP<const MultiVector> nearNullSpace{};
  /// Columns that A annihilates. The solution is then orthogonal to them.
  Teuchos::RCP<const MultiVector> nullSpace{};
  /// For edge elements, the discrete gradient: the matrix from the nodes to the edges. It needs
  /// `coordinates`.
  Teuchos::RCP<const RowMatrix> gradient{};
  /// If it is above 1, so many neighbouring rows are the components of a node, unless `fields` says
  /// otherwise.
  int blockSize = 0;
};

}  // namespace Cimmino
