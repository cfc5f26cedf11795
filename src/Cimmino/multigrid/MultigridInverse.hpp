#pragma once

#include "Cimmino/multigrid/Hierarchy.hpp"
#include "Cimmino/multigrid/Suitability.hpp"
#include "Cimmino/projection/LocalProjection.hpp"

namespace Cimmino::detail {

/// An approximate `B^-1` for the block that is all of B: one multigrid cycle, or one solve with its smoother.
/// It is not a linear map, so it needs a flexible Krylov method.
class MultigridInverse : public LocalProjection {
 public:
  struct Options {
    bool coarsens = true;
    bool isPinned = false;  ///< Then an indefinite matrix is not refused, as nothing else may take it.
    /// For the matrix's present values.
    std::function<const Suitability&()> suitability;
  };

  MultigridInverse(Options options, const WholeMatrix& whole) : options_(std::move(options)), whole_(whole) {}

  /// What it holds on a rank with so many rows and entries, with the vectors of its Krylov method.
  static double megabytes(double rows, double entries, bool coarsens, bool isSymmetric);

  std::optional<Forecast> analyze(const Team& group) override;
  Verdict factor(double megabytes, bool valuesChanged) override;
  void reserve(int /*width*/) override {}
  void addProjection(const Panel& x, Panel& y) override { axpby(1, x, 1, y); }
  void addMinimumNorm(const Panel& f, Panel& y) override;
  void setMultipliers(const Panel& x, Panel& z) override;

  /// `z ~ B^-1 r` on this rank's rows. `size` is r's 2-norm, roughly. Collective, and allocates nothing.
  void solve(const double* r, double size, double* z);
  /// `diag(weights) B` is symmetric, if the balanced matrix is.
  const std::vector<double>& weights() const { return weights_; }
  /// If B has a border: the vector that the rest of B nearly annihilates. Otherwise null.
  const std::vector<double>* nullVector() const { return hasBorder_ ? &out_ : nullptr; }

 private:
  Level makeFinest(const Balance& balance, double megabytes);
  /// Sets `in_` and `out_`. `adapted` is empty, or what `adapt` has returned for that level.
  void setScaling(const Balance& balance, const Level& finest, const std::vector<float>& adapted);

  Options options_;
  const WholeMatrix& whole_;
  std::optional<Hierarchy> hierarchy_;
  std::vector<double> in_, out_;  ///< From B's residual to the hierarchy's, and from its solution to B's.
  std::vector<double> weights_;
  std::optional<Exchange> fromOriginal_;  ///< If the hierarchy has B's rows in another order.
  std::vector<float> inOriginalOrder_;
  bool hasBorder_ = false;
};

}  // namespace Cimmino::detail
