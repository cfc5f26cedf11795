#pragma once

#include "Cimmino/projection/ProjectionSum.hpp"

namespace Cimmino::detail {

/// A preconditioner of H for weakly coupled blocks, which needs no communication.
///
/// Each column belongs to the block that has its largest entry. Without couplings, a block's projection `P_k`
/// would be the identity on its own columns. The couplings turn a few directions v out of its row space,
/// namely those in which the subsystem is nearly singular, and these are H's slow modes. With `theta = v^T
/// P_k v`, the preconditioner is `I + sum v (1 / theta - 1) v^T`.
class CoarseCorrection {
 public:
  /// The most directions that a block keeps.
  static constexpr int mostVectors = 64;

  /// Collective. A block costs three projections of eight columns, and up to twelve if it has many such
  /// directions.
  explicit CoarseCorrection(ProjectionSum& projections);

  /// Adds the sum's product with R to Z.
  void add(const Panel& r, Panel& z) const;

 private:
  struct Block {
    std::vector<int> columns;
    /// In groups of eight, each stored by rows. A vector is scaled by the root of its factor, so that the sum
    /// stays symmetric however it is rounded.
    std::vector<float> vectors;
  };
  std::vector<Block> blocks_;
};

}  // namespace Cimmino::detail
