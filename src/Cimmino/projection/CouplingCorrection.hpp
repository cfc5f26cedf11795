#pragma once

#include "Cimmino/linalg/Basis.hpp"
#include "Cimmino/projection/ProjectionSum.hpp"

namespace Cimmino::detail {

/// A coarse correction for blocks in the square form.
///
/// Write `B = D + E`, where D has the blocks' square parts and E their couplings. Then `B D^-1 = I + N` with
/// `N = E D^-1`. N is large in a few directions U of each block: where the subsystem is nearly singular, and
/// where a coupling is strong. The correction inverts `I + N U U^T` exactly, through the dense matrix
/// `I + U^T N U`, which every rank holds.
class CouplingCorrection {
 public:
  /// Collective. It takes about `megabytes` on each rank at most.
  CouplingCorrection(ProjectionSum& projections, double megabytes);

  /// The number of directions in all blocks. It is 0 where N is small without them.
  int size() const { return coarse_.size(); }
  /// `(I + N U U^T)^-1 R`, for a row panel. Collective.
  Panel applied(const Panel& r) const;

 private:
  void findDirections(ProjectionSum& projections, double megabytes);
  void solveForDirections(ProjectionSum& projections, const std::vector<int>& blockOfColumn);
  Dense coarseMatrix() const;

  const DistributedBlocks& system_;
  Csr couplings_;                  ///< E, by the rows of a row panel. Its column numbers index `links_`.
  std::vector<int> links_;         ///< The local columns that it touches.
  std::vector<Basis> directions_;  ///< U, for each of this rank's blocks.
  std::vector<int> first_;         ///< By block number, where its directions begin among all.
  Csr responses_;                  ///< `D^-1 U`, on the linking columns.
  DenseLu coarse_;
};

}  // namespace Cimmino::detail
