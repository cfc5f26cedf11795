#pragma once

#include "Cimmino/projection/LocalProjection.hpp"

namespace Cimmino::detail {

/// Tries factored blocks on random right-hand sides.
class TrialSolve {
 public:
  static constexpr int width = 2;

  /// Keeps the reference.
  explicit TrialSolve(const DistributedBlocks& system) : system_(system) {}

  /// Solves `B_k w = r`, with the recipe's steps of refinement. The miss lies along the block's smallest
  /// singular vector, where r has size 1. Collective over the group.
  Verdict judge(LocalProjection& projection, const ProjectionParts& parts, const Team& group);

 private:
  const DistributedBlocks& system_;
  Panel r_, w_;
};

}  // namespace Cimmino::detail
