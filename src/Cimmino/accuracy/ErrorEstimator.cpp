#include "Cimmino/accuracy/ErrorEstimator.hpp"

#include "Cimmino/platform/Noise.hpp"
#include "Cimmino/platform/Rates.hpp"

namespace Cimmino::detail {
namespace {

/// The ratio of the largest to the smallest of A's rows. A row that only fixes one unknown may have any size.
double contrastOfRows(const JudgedSystem& system) {
  const Csr& b = system.scaled.local();
  double least = HUGE_VAL;
  double most = 0;
  for (int i = 0; i < b.rows(); ++i) {
    const double factor = system.scaling.rows[i];
    if (factor >= least && factor <= most) continue;
    double largest = 0;
    b.forRow(i, [&](int /*column*/, double value) { largest = std::max(largest, std::abs(value)); });
    if (largest > 0.999) continue;
    least = std::min(least, factor);
    most = std::max(most, factor);
  }
  return system.scaled.team().max(most) / system.scaled.team().min(least);
}

/// A lower estimate of `|B^-1|`, from a solve with a random right-hand side. Collective.
///
/// A penalty gives B tiny singular values. The user's right-hand side may have almost nothing along their
/// vectors, so that an iteration passes the stopping test while x is wrong there. Noise has its full share
/// along every vector. `harmful` is the `|B^-1|` at which the error of the user's x would be 1%. `isCheap`
/// says that `limit` iterations are negligible work. The result is empty if the application interrupts the
/// probe.
std::optional<double> probeWithNoise(const JudgedSystem& system, double harmful, int limit, bool isCheap,
                                     const ProbeSolve& solve) {
  const Matrix& b = system.scaled;
  const int owned = b.columns().local();
  const PanelMap product = [&](const Panel& y, Panel& image) {
    Panel withGhosts(owned, 1, b.localColumns() - owned);
    std::copy_n(y.row(0), owned, withGhosts.row(0));
    b.team().checkpoint();
    b.halo().importFrom(withGhosts.row(0), withGhosts.ghostRows());
    multiply(b.local(), image.rows(), withGhosts, {image.row(0), 1, 1});
  };
  const Scaling unit{std::vector<double>(b.rows().local(), 1), std::vector<double>(owned, 1)};
  Panel f(b.rows().local(), 1), y(owned, 1);
  for (int i = 0; i < f.rows(); ++i) f(i, 0) = noise(7, b.rows().first() + i);

  // A penalty on all rows, such as grad-div, hides a large share of the vectors, which an iteration or two
  // reveal. A penalty on some rows may hide only one, but shows in the sizes of the rows.
  const double contrast = contrastOfRows(system);
  const bool seeksFew = isCheap || contrast > harmful;
  const double rootOfRows = std::sqrt(static_cast<double>(b.rows().global()));
  const Result result =
      solve({system.goal, product, {}, b, unit}, f, seeksFew ? 0.05 / rootOfRows : 0.3, limit, y);
  if (result.status == Status::Interrupted) return std::nullopt;
  const double found = columnNorms(b.team(), y)[0].two / (seeksFew ? 1 : rootOfRows);
  if (result.converged()) return found;
  // A probe that only ran out of iterations shows no more than that the contrast may be real.
  const bool isStuck = result.achieved > 0.3 || result.status != Status::MaximumIterations;
  return std::max({found, 10 * contrast, isStuck ? 100 * harmful : 0});
}

/// `|A| |x|` times the unit roundoff, with random signs: what rounding A's entries does to the residual.
Panel roundingNoise(const JudgedSystem& system, const Panel& x) {
  const Matrix& b = system.scaled;
  Panel r(b.rows().local(), x.width());
  for (int j = 0; j < x.width(); ++j) {
    std::vector<double> size(x.rows());
    for (int c = 0; c < x.rows(); ++c) size[c] = std::abs(x(c, j) / system.scaling.columns[c]);
    b.fillGhosts(size);
    for (int i = 0; i < r.rows(); ++i) {
      b.local().forRow(i, [&](int c, double value) { r(i, j) += std::abs(value) * size[c]; });
      r(i, j) *= 2e-16 * noise(8, b.rows().first() + i) / system.scaling.rows[i];
    }
  }
  return r;
}

}  // namespace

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
