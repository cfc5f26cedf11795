#pragma once

#include "Cimmino/partition/Partition.hpp"

namespace Cimmino::detail {

/// The rows of one block, on the rank that holds it.
struct BlockRows {
  int number = 0;
  std::vector<Id> rows;  ///< The block's own, and then copies of other blocks'.
  int own = 0;
};

/// This rank's blocks, in rising order, with their own rows.
std::vector<BlockRows> collectBlocks(const Layout& rows, const Partition& partition,
                                     const std::vector<int>& rankOfBlock);

/// Adds up to `share` times its own rows to each block. Round by round, a block takes the outside rows
/// with the largest summed cost to the rows that it has.
void replicateRows(const Matrix& graph, const Partition& partition, const std::vector<int>& rankOfBlock,
                   double share, std::vector<BlockRows>& blocks);

/// Clears the costs of rows with more entries than half a block has rows, and ten times the mean. A copy of
/// one would bring most of the matrix's columns into the block.
void ignoreDenseRows(Matrix& graph, const Matrix& scaled, int blocks);

}  // namespace Cimmino::detail
