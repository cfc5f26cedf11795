#pragma once

#include "Cimmino/iteration/IterationOptions.hpp"
#include "Cimmino/partition/DistributedBlocks.hpp"

namespace Cimmino::detail {

/// The preconditioner of H: a diagonal `D^-1`, and perhaps a coarse correction. D counts the blocks that
/// touch each column, or is the identity.
class Weights {
 public:
  Weights(const DistributedBlocks& system, const ProjectedSystem& projected, Weighting weighting)
      : isUnweighted_(weighting == Weighting::None || weighting == Weighting::Coarse) {
    if (weighting == Weighting::Coarse) coarse_ = projected.makeCorrection();
    if (isUnweighted_) return;
    weights_ = system.multiplicities();
    for (double& weight : weights_) weight = 1 / std::max(1.0, weight);
  }

  bool isIdentity() const { return isUnweighted_ && !coarse_; }
  /// D's entry for a row of a column panel.
  double inverseAt(int i) const { return isUnweighted_ ? 1 : 1 / weights_[i]; }
  /// `Z = D^-1 R`, plus the coarse correction.
  void apply(const Panel& r, Panel& z) const {
    if (!isUnweighted_) return scaleRows(weights_.data(), r, z);
    z.assign(r);
    if (coarse_) coarse_(r, z);
  }

 private:
  bool isUnweighted_;
  std::vector<double> weights_;
  PanelMap coarse_;
};

}  // namespace Cimmino::detail
