#include "Cimmino/accuracy/ErrorEstimator.hpp"

#include "Cimmino/accuracy/Structure.hpp"
#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {

Panel termsOf(const JudgedSystem& system, const Panel& x) {
  const Matrix& b = system.scaled;
  Panel terms(b.rows().local(), x.width());
  for (int j = 0; j < x.width(); ++j) {
    std::vector<double> size(x.rows());
    for (int c = 0; c < x.rows(); ++c) size[c] = std::abs(x(c, j) / system.scaling.columns[c]);
    b.fillGhosts(size);
    for (int i = 0; i < terms.rows(); ++i)
      b.local().forRow(i, [&](int c, double value) { terms(i, j) += std::abs(value) * size[c]; });
  }
  return terms;
}

Panel roundingOf(const JudgedSystem& system, const Panel& x) {
  Panel f = termsOf(system, x);
  for (int i = 0; i < f.rows(); ++i) {
    const double share = 2e-16 * noise(8, system.scaled.rows().first() + i);
    for (int j = 0; j < f.width(); ++j) f(i, j) *= share;
  }
  return f;
}

double ErrorEstimator::leastInverseNorm() {
  if (!leastInverseNorm_)
    leastInverseNorm_ = goal_ == Goal::LeastSquares ? 1 : 1 / distanceOfTiedRows(scaled_);
  return *leastInverseNorm_;
}

void ErrorEstimator::assess(SolveState& state, const InverseAtHand& inverse, Findings& findings) {
  Result& result = state.result;
  const bool hasEnded = result.status != Status::Interrupted && result.status != Status::MaximumIterations;
  if (hasEnded) probe_.settleSuspicion(inverse, result.iterations);
  // On a singular matrix, x can grow until any residual looks like rounding.
  constexpr double beyondRounding = 1e-10;
  const auto isAtRounding = [&] {
    return !result.converged() && result.status != Status::Interrupted && state.isAtRounding() &&
           !(singularity_.isSingular() && result.achieved > beyondRounding);
  };
  result.atRounding = isAtRounding();
  result.conditionEstimate = inverseNormAfter(state, inverse);
  result.atRounding = isAtRounding();  // The probe may have found a null vector.
  estimate(state.criterion(), state.bestColumns(), state.best(), result.conditionEstimate, result);

  const bool isSingular = singularity_.isSingular();
  const bool isUnprobed =
      !result.converged() && !result.atRounding && goal_ == Goal::Solution && !singularity_.isRegular();
  const bool isStuck = !isSingular && (probe_.isStuck(inverse) || isUnprobed ||
                                       (goal_ == Goal::NearestSolution && singularity_.isInDoubt()));
  if (isStuck) {
    // The residual may lie along a vector that B shrinks to nothing.
    Result worst;
    worst.residuals = result.residuals;
    estimate(state.criterion(), state.bestColumns(), state.best(), singularCondition, worst);
    for (int j = 0; j < count(result.residuals); ++j) {
      double& error = result.residuals[j].errorEstimate;
      error = std::max(error, std::min(1.0, worst.residuals[j].errorEstimate));
    }
  } else if (!isSingular && (result.converged() || result.atRounding)) {
    findings.errorIsMeasured = measure(state, inverse);
  }
  if (isSingular) result.conditionEstimate = std::max(result.conditionEstimate, singularCondition);

  findings.goal = goal_;
  findings.isSingular = findings.isSingular || isSingular;
  findings.droppedGuess = findings.droppedGuess || state.droppedGuess;
}

bool ErrorEstimator::measure(SolveState& state, const InverseAtHand& inverse) {
  if (state.result.worst().errorEstimate <= doubtfulError / 10) return false;
  const bool isExact = singularity_.isRegular();
  constexpr double margin = 5, hopeless = 1e4;
  const double factor = isExact ? 1 : margin * probe_.shortfall(inverse);
  if (factor > hopeless) return false;

  const JudgedSystem& system = state.criterion().system();
  const Panel& x = state.best();
  const std::vector<Residual> bounds = state.result.residuals;
  const auto recordEffectOf = [&](Panel f, bool isReliable) {
    axpby(0, f, factor, f);
    f = inverse.apply(f);
    scaleRows(scaling_.columns.data(), f, f);
    recordMeasuredErrors(scaled_.team(), x, f, isReliable, state.result);
  };
  Panel residual = system.residual(x, state.criterion().rightHandSide());
  scaleRows(scaling_.rows.data(), residual, residual);
  recordEffectOf(std::move(residual), true);
  recordEffectOf(roundingOf(system, x), false);
  for (int j = 0; j < x.width() && !isExact; ++j) {
    double& estimate = state.result.residuals[j].errorEstimate;
    estimate = std::min(estimate, bounds[j].errorEstimate);
  }
  return isExact;
}

double ErrorEstimator::inverseNormAfter(const SolveState& state, const InverseAtHand& inverse) {
  const Result& result = state.result;
  const bool hasAnswer = result.iterations > 0 || result.worst().relative > 0;
  // The trial of exact factors has seen all that tied rows could show.
  const bool isMeasured = hasAnswer && singularity_.isRegular() && singularity_.isTried();
  const double seen =
      std::max({state.amplification, hasAnswer ? inverse.triedNorm : 1, isMeasured ? 1 : leastInverseNorm()});
  if (hasAnswer && (result.converged() || result.atRounding) && goal_ != Goal::LeastSquares &&
      !singularity_.isSingular()) {
    Result unit;
    unit.residuals = result.residuals;
    estimate(state.criterion(), state.bestColumns(), state.best(), 1, unit);
    if (unit.worst().errorEstimate > 0) probe_.run(inverse, result, 0.01 / unit.worst().errorEstimate);
  }
  // Of many solutions, the error is the distance to the nearest, to which the null space adds nothing.
  if (singularity_.isSingular())
    return singularity_.isExact() ? std::min(seen, 1e6) : std::max(seen, singularCondition);
  return std::max(seen, probe_.inverseNorm());
}

void ErrorEstimator::assessFit(const StoppingCriterion& criterion, const Panel& x, const Remainder& found,
                               Result& result) {
  // An iteration can understate the condition number. Factors of the normal equations fail at about this one.
  constexpr double failing = 1e7;
  const double known =
      singularity_.setUpMetDependentRows() ? failing : std::min(result.conditionEstimate, failing);
  result.conditionEstimate = std::max(known, 1 / std::max(found.singularValue, 1 / singularCondition));
  estimate(criterion, criterion.measure(x.copy()).columns, x, result.conditionEstimate, result);
}

void ErrorEstimator::assessOnRange(const StoppingCriterion& criterion, const Panel& x, Result& result) {
  // A far larger `|B^+|` would have kept the search from finding exact null vectors.
  constexpr double assumed = 100;
  result.conditionEstimate = assumed;
  estimate(criterion, criterion.measure(x.copy()).columns, x, assumed, result);
}

/// The error in y is about `|B^+| |f - B y|`, which rounding keeps from zero. That of a fit is smaller by the
/// factor `|B^+|` times the normal residual. Spread evenly over y's entries, it is largest in x where the
/// scaling is.
void ErrorEstimator::estimate(const StoppingCriterion& criterion, const Columns& columns, const Panel& x,
                              double inverseNorm, Result& result) {
  const Team& team = scaled_.team();
  const bool isFit = goal_ == Goal::LeastSquares;
  if (!spread_) {
    const std::vector<double>& factors = isFit ? scaling_.rows : scaling_.columns;
    const double largest = team.max(std::accumulate(factors.begin(), factors.end(), 0.0, larger));
    spread_ = largest / std::sqrt(team.sum(static_cast<double>(factors.size())));
  }
  const std::vector<Norms> sizes = columnNorms(team, x);
  for (int j = 0; j < x.width(); ++j) {
    Residual& r = result.residuals[j] = columns[j].rating.residual;
    const double felt = isFit ? r.relative * std::min(1.0, inverseNorm * r.normal) : r.scaledRelative;
    const double residual = std::max(std::max(felt, 1e-16) * criterion.scaledSize(j), columns[j].rounding);
    // The probe knows how the weakest vector is spread, and it may lie on a few unknowns.
    const double share =
        std::max(ratio(probe_.weakest().max, sizes[j].max), ratio(probe_.weakest().two, sizes[j].two));
    const double error = residual * std::max(inverseNorm * ratio(*spread_, sizes[j].max),
                                             std::min(inverseNorm, probe_.inverseNorm()) * share);
    const bool isExactlyZero = sizes[j].max == 0 && columns[j].rating.value == 0;
    r.errorEstimate = isExactlyZero ? 0 : error;
  }
}

void recordUnrecovered(const Remainder& found, Result& result) {
  Residual& r = result.residuals[0];
  if (!found.showsFullRank() && r.relative > 0) r.errorEstimate = std::max(r.errorEstimate, 1.0);
}

void recordMeasuredErrors(const Team& team, const Panel& x, const Panel& correction, bool isReliable,
                          Result& result) {
  const std::vector<Norms> errors = columnNorms(team, correction), sizes = columnNorms(team, x);
  for (int j = 0; j < x.width(); ++j) {
    double& estimate = result.residuals[j].errorEstimate;
    estimate = std::max(ratio(errors[j].max, sizes[j].max), isReliable ? 0 : estimate);
  }
}

}  // namespace Cimmino::detail
