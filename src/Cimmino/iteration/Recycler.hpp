#pragma once

#include "Cimmino/iteration/Weights.hpp"

namespace Cimmino::detail {

/// Carries approximate eigenvectors of H's small eigenvalues from one solve to the next.
///
/// While a solve runs, its search directions fill a window, and each full window improves the vectors by
/// Rayleigh-Ritz. Later solves add `W (W^T H W)^-1 W^T` to the preconditioner, which moves those eigenvalues
/// up among the others. A single solve pays nothing: collecting starts with the second.
class Recycler {
 public:
  /// Keeps both references.
  Recycler(const DistributedBlocks& system, const Weights& weights, double megabytes);

  /// Around each solve. `iterations` tells whether more vectors are worth their cost.
  void begin();
  void end(int iterations);

  bool isCollecting() const { return window_.width() > 0; }
  int vectors() const { return used_.width(); }
  /// The most memory that it takes on any rank.
  double megabytes() const { return capacity_ * perVector_; }
  void collect(const Panel& p, const Panel& hp);
  /// Adds a multiple of `W (W^T H W)^-1 W^T R` to Z.
  void addCorrection(const Panel& r, Panel& z) const;

 private:
  /// It allocates inside the inner loop, so it turns the checkpoints on: a failure on one rank then throws on
  /// all.
  void digestWindow();
  void improveVectors();

  const DistributedBlocks& system_;
  const Weights& weights_;
  double perVector_;
  int capacity_ = 0;
  int harvestsLeft_ = 2;  ///< Further ones hardly improve the vectors.
  bool worthwhile_ = false;
  Panel used_;                   ///< W, with `W^T H W = I`. Fixed during a solve.
  Panel next_;                   ///< Its successor, of which the first `inverse_.size()` columns are set.
  std::vector<double> inverse_;  ///< The reciprocals of their Ritz values.
  Panel window_, image_;         ///< Search directions, and H times them.
  int filled_ = 0;
};

}  // namespace Cimmino::detail
