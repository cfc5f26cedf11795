#include "Cimmino/accuracy/ErrorEstimator.hpp"

#include "Cimmino/platform/Rates.hpp"

namespace Cimmino::detail {

double ErrorEstimator::leastInverseNorm() {
  if (!leastInverseNorm_)
    leastInverseNorm_ = goal_ == Goal::LeastSquares ? 1 : 1 / distanceOfTiedRows(scaled_);
  return *leastInverseNorm_;
}

void ErrorEstimator::assess(const SolveState& state, const InverseAtHand& inverse, Result& result,
                            Findings& findings) {
  const StoppingCriterion& criterion = state.criterion();
  const Panel& x = state.best();
  // Factors of a wide matrix can tell rows that are exactly dependent from rows that nearly are.
  if (goal_ == Goal::NearestSolution && inverse.traits.isDirect && !singularity_.hasSearched() &&
      singularity_.isSingular() && !singularity_.isExact()) {
    const FittingMaps ofTranspose{
        scaled_.rows(), scaling_.rows, scaled_.columns().local(), criterion.system().multiplyTransposed,
        [&](const Panel& image, Panel& z) { z = inverse.apply(image.copy(), true); }};
    Remainder remainder = remainderOfNoise(ofTranspose, 0);
    singularity_.recordSearch(remainder, ofTranspose, true);
  }
  const bool isSingular = singularity_.isSingular();
  result.conditionEstimate = inverseNormAfter(state, inverse);
  estimate(criterion, state.bestColumns(), x, result.conditionEstimate, result);

  // An estimate between these bounds is too vague to warn of, and with factors at hand a better one is cheap.
  const double error = result.worst().errorEstimate;
  if (result.converged() && error > 1e-4 && error < doubtfulEstimate && goal_ == Goal::Solution &&
      !isSingular && inverse.traits.isDirect) {
    Panel r = criterion.system().residual(x, criterion.rightHandSide());
    axpby(1, roundingNoise(criterion.system(), x), 1, r);
    recordMeasuredErrors(scaled_.team(), x, inverse.apply(std::move(r), false), inverse.traits.isExact,
                         result);
    findings.errorIsMeasured = true;
  }
  if (isSingular) result.conditionEstimate = std::max(result.conditionEstimate, singularCondition);

  findings.goal = goal_;
  findings.isSingular = findings.isSingular || isSingular;
  findings.droppedGuess = findings.droppedGuess || state.droppedGuess;
  // On a singular matrix, x can grow until any residual looks like rounding.
  constexpr double beyondRounding = 1e-10;
  if (!result.converged())
    findings.isAtRounding = state.isAtRounding() && !(isSingular && result.achieved > beyondRounding);
}

double ErrorEstimator::inverseNormAfter(const SolveState& state, const InverseAtHand& inverse) {
  const int iterations = state.result.iterations;
  const double seen =
      std::max({state.amplification, iterations > 0 ? inverse.triedNorm : 1, leastInverseNorm()});
  // Of many solutions, the error is the distance to the nearest, to which the null space adds nothing.
  if (singularity_.isSingular())
    return singularity_.isExact() ? std::min(seen, 1e6) : std::max(seen, singularCondition);
  if (state.result.converged() && iterations > 0 && goal_ != Goal::LeastSquares &&
      !singularity_.triedInverseNorm() && inverse.probe) {
    Result unit = state.result;
    estimate(state.criterion(), state.bestColumns(), state.best(), 1, unit);
    const double harmful = 0.01 / unit.worst().errorEstimate;
    // A much looser answer than the last one that was probed is harmed by less, and may need a deeper probe.
    if (harmful < probedFor_ / 100) {
      const int limit = std::max(200, 2 * iterations);
      const bool isCheap = limit * inverse.iterationWork < negligibleWork / 4;
      const std::optional<double> found =
          probeWithNoise(state.criterion().system(), harmful, limit, isCheap, inverse.probe);
      if (found) probedFor_ = harmful;
      probedInverseNorm_ = std::max(probedInverseNorm_, found.value_or(1));
    }
  }
  return std::max(seen, probedInverseNorm_);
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
    const double error = inverseNorm * std::max(felt, 1e-16) * criterion.scaledSize(j) * *spread_;
    const bool isExactlyZero = sizes[j].max == 0 && columns[j].rating.value == 0;
    r.errorEstimate = isExactlyZero ? 0 : ratio(error, sizes[j].max);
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
