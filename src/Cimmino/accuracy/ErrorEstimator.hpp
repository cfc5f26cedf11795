#pragma once

#include "Cimmino/accuracy/Diagnosis.hpp"
#include "Cimmino/accuracy/Probe.hpp"

namespace Cimmino::detail {

/// Estimates the error in x. That is about `|B^+|` times the residual, so it keeps the largest lower estimate
/// of `|B^+|` that anything has given for the present values: rows that are nearly parallel, the trial solve,
/// the iterates, and a probe. Where that is too vague and the inverse is good, one more step measures the
/// error. Calls are collective.
class ErrorEstimator {
 public:
  /// Keeps the references.
  ErrorEstimator(const Matrix& scaled, const Scaling& scaling, Goal goal, Singularity& singularity)
      : scaled_(scaled),
        scaling_(scaling),
        goal_(goal),
        singularity_(singularity),
        probe_(scaled, scaling, goal, singularity) {}

  /// A lower bound on `|B^+|` that needs no solve.
  double leastInverseNorm();

  Probe& probe() { return probe_; }

  /// Sets the estimates in the result of a solve that has ended, and what it has found about the matrix.
  void assess(SolveState& state, const InverseAtHand& inverse, Findings& findings);

  /// These two rate the x of a fit afresh, once its rank has been examined. The first is for a search that
  /// has found no null vector, and the second for an x that is free of the null space.
  void assessFit(const StoppingCriterion& criterion, const Panel& x, const Remainder& found, Result& result);
  void assessOnRange(const StoppingCriterion& criterion, const Panel& x, Result& result);

 private:
  using Columns = std::vector<StoppingCriterion::Iterate::Column>;

  double inverseNormAfter(const SolveState& state, const InverseAtHand& inverse);
  /// Sharpens large estimates by the correction that the residual and rounding ask for. False if it has not
  /// replaced them.
  bool measure(SolveState& state, const InverseAtHand& inverse);
  /// Sets the residuals, and their errors for that estimate of `|B^+|`.
  void estimate(const StoppingCriterion& criterion, const Columns& columns, const Panel& x,
                double inverseNorm, Result& result);

  const Matrix& scaled_;
  const Scaling& scaling_;
  Goal goal_;
  Singularity& singularity_;
  std::optional<double> leastInverseNorm_;
  std::optional<double> spread_;  ///< The largest factor from y to x, over the root of their number.
  Probe probe_;
};

/// `|B| |Y|` for `X = Dc Y`: the size of the terms in each scaled equation. Collective.
Panel termsOf(const JudgedSystem& system, const Panel& x);
/// A residual of B such as rounding A's entries would leave. A computed residual at that level is one random
/// draw, which may miss a weak vector by chance. So the error that this one causes is measured apart.
Panel roundingOf(const JudgedSystem& system, const Panel& x);

/// If part of a random x could not be recovered from its image, part of a fit's x may be missing too.
void recordUnrecovered(const Remainder& found, Result& result);

/// The correction that a residual asks for is the error in x. If it `isReliable`, its size replaces the
/// estimates. Otherwise it may be only a part of the error, and can only raise them.
void recordMeasuredErrors(const Team& team, const Panel& x, const Panel& correction, bool isReliable,
                          Result& result);

}  // namespace Cimmino::detail
