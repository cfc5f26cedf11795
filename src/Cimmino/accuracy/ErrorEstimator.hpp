#pragma once

#include "Cimmino/accuracy/Diagnosis.hpp"
#include "Cimmino/accuracy/Singularity.hpp"

namespace Cimmino::detail {

/// Solves `B y = f` from zero with the inverse in use, to a tolerance and within so many iterations.
using ProbeSolve =
    std::function<Result(const JudgedSystem& system, const Panel& f, double tolerance, int limit, Panel& y)>;

/// What the estimate may ask of the inverse in use.
struct InverseAtHand {
  Traits traits;
  double triedNorm = 1;  ///< From its verdict. Of blocks, it is the largest of theirs.
  /// `M R` and `M^T R` in the application's variables.
  std::function<Panel(Panel r, bool transposed)> apply;
  ProbeSolve probe;  ///< Empty where no iterations may be spent on the estimate.
  double iterationWork = 0;
};

/// Estimates the error in x. That is about `|B^+|` times the residual, so it keeps the largest lower estimate
/// of
/// `|B^+|` that anything has given for the present values: rows that are nearly parallel, the trial solve,
/// the iterates, and a probe with noise. Calls are collective.
class ErrorEstimator {
 public:
  /// Keeps the references.
  ErrorEstimator(const Matrix& scaled, const Scaling& scaling, Goal goal, Singularity& singularity)
      : scaled_(scaled), scaling_(scaling), goal_(goal), singularity_(singularity) {}

  /// A lower bound on `|B^+|` that needs no solve.
  double leastInverseNorm();

  /// Sets the estimates of a solve that has ended, and what it has found about the matrix.
  void assess(const SolveState& state, const InverseAtHand& inverse, Result& result, Findings& findings);

  /// These two rate the x of a fit afresh, once its rank has been examined. The first is for a search that
  /// has found no null vector, and the second for an x that is free of the null space.
  void assessFit(const StoppingCriterion& criterion, const Panel& x, const Remainder& found, Result& result);
  void assessOnRange(const StoppingCriterion& criterion, const Panel& x, Result& result);

 private:
  using Columns = std::vector<StoppingCriterion::Iterate::Column>;

  double inverseNormAfter(const SolveState& state, const InverseAtHand& inverse);
  /// Sets the residuals, and their errors for that estimate of `|B^+|`.
  void estimate(const StoppingCriterion& criterion, const Columns& columns, const Panel& x,
                double inverseNorm, Result& result);

  const Matrix& scaled_;
  const Scaling& scaling_;
  Goal goal_;
  Singularity& singularity_;
  std::optional<double> leastInverseNorm_;
  std::optional<double> spread_;  ///< The largest factor from y to x, over the root of their number.
  double probedInverseNorm_ = 1;
  double probedFor_ = HUGE_VAL;  ///< The harmful `|B^+|` for which the last probe looked.
};

/// If part of a random x could not be recovered from its image, part of a fit's x may be missing too.
void recordUnrecovered(const Remainder& found, Result& result);

/// The correction that a residual asks for is the error in x. If it `isReliable`, its size replaces the
/// estimates. Otherwise it may be only a part of the error, and can only raise them.
void recordMeasuredErrors(const Team& team, const Panel& x, const Panel& correction, bool isReliable,
                          Result& result);

}  // namespace Cimmino::detail
