#pragma once

#include "Cimmino/core/Lanczos.hpp"
#include "Cimmino/core/Result.hpp"
#include "Cimmino/iteration/Options.hpp"
#include "Cimmino/scaling/Scaling.hpp"

namespace Cimmino::detail {

/// The norms of one column. None overflows unless its value does; all are infinite if an entry is NaN.
struct Norms {
  double one = 0;
  double two = 0;
  double max = 0;
};
std::vector<Norms> columnNorms(const Team& team, const Panel& panel);

/// Holds iterates to the stopping test, by the residual of the application's own matrix. Its panels are
/// home panels.
class Judge {
 public:
  /// An iterate, and what its freshly computed residual says of it.
  struct Iterate {
    Panel x;
    Panel scaledResidual;  ///< `Dr (b - A x)`
    std::vector<Norms> scaledNorms;
    std::vector<Residual> residuals;
  };

  /// Keeps references to all but the team.
  Judge(Team team, const PanelMap& matrix, const Scaling& scaling, const Panel& b,
        const IterationOptions& options);

  Iterate measure(Panel x) const;

  /// Column j's measures, from the norms of `b - A x`, of `f - B y` and of y.
  Residual rate(int j, double residualNorm, const Norms& scaled, double yOneNorm) const;
  double value(const Residual& residual) const { return testedValue(options_.test, residual); }
  bool passes(const Residual& residual) const;
  bool needsBackwardError() const { return options_.test == StoppingTest::BackwardError; }

  /// Sets the error estimates of a result whose solution is `x`, from its condition estimate.
  void estimateErrors(const Panel& x, Result& result) const;

  const Scaling& scaling() const { return scaling_; }
  double rightHandSideNorm(int j) const { return bNorms_[j].two; }
  /// `Dc^-1 x`
  Panel scaledIterate(const Panel& x) const;

 private:
  Team team_;
  const PanelMap& matrix_;
  const Scaling& scaling_;
  const Panel& b_;
  const IterationOptions& options_;
  double size_;
  std::vector<Norms> bNorms_, fNorms_;
};

}  // namespace Cimmino::detail
