#pragma once

#include "Cimmino/iteration/IterationOptions.hpp"
#include "Cimmino/projection/DistributedBlocks.hpp"

namespace Cimmino::detail {

/// The diagonal preconditioner of H, `D^-1`. D counts the blocks that touch each column, or is the identity.
class Weights {
 public:
  Weights(const DistributedBlocks& system, Weighting weighting) : identity_(weighting == Weighting::None) {
    if (identity_) return;
    weights_ = system.multiplicities();
    for (double& weight : weights_) weight = 1 / std::max(1.0, weight);
  }

  bool isIdentity() const { return identity_; }
  /// D's entry for a row of a column panel.
  double inverseAt(int i) const { return identity_ ? 1 : 1 / weights_[i]; }
  /// `Z = D^-1 R`.
  void apply(const Panel& r, Panel& z) const {
    if (identity_) return z.assign(r);
    scaleRows(weights_.data(), r, z);
  }

 private:
  bool identity_;
  std::vector<double> weights_;
};

}  // namespace Cimmino::detail
