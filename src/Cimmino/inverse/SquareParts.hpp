#pragma once

#include "Cimmino/partition/DistributedBlocks.hpp"

namespace Cimmino::detail {

/// As many columns for each block as it has rows. On them its rows form a square matrix, which is the
/// subsystem without its couplings.
struct SquareParts {
  std::vector<int> blockOfColumn;  ///< For a column panel's rows and ghosts.
  /// By block number, for this rank's blocks. They are in the order of their global numbers, as the rows are,
  /// so that a diagonal stays one.
  std::vector<std::vector<int>> columns;

  /// Likewise, for each entry of the block, whether it is left out of the square part: all those in other
  /// blocks' columns, and the couplings inside the block if they would fill in its factors.
  std::vector<std::vector<bool>> isCoupling;

  bool exist() const { return !columns.empty(); }
};

/// A block's entries that are not couplings. `numbers` has a -1 for every local column, and has again on
/// return.
Csr squarePart(const Csr& block, const std::vector<int>& columns, const std::vector<bool>& isCoupling,
               std::vector<int>& numbers);

/// Each column goes to the block that relies on it most. Where a strong coupling has so won a column for the
/// wrong block, the closest contests are reversed until all parts are square. If they cannot be, no parts
/// exist, on any rank. Collective; the blocks must have no copied rows.
SquareParts findSquareParts(const DistributedBlocks& system);

}  // namespace Cimmino::detail
