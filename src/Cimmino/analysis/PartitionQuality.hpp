#pragma once

#include "Cimmino/partition/Partition.hpp"

namespace Cimmino::detail {

/// How the columns fall among the blocks.
struct ColumnStructure {
  Id linkingColumns = 0;  ///< Those with entries in more than one block.
  /// Entry counts on a square grid over the matrix, by rows. The matrix's rows are ordered by block, and its
  /// columns by their one block, with the linking ones last.
  std::vector<Id> picture;
  int pictureSide = 0;
};

ColumnStructure columnStructure(const Matrix& matrix, const Partition& partition);

}  // namespace Cimmino::detail
