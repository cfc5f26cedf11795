#include "Cimmino/pipeline/Fit.hpp"

#include "Cimmino/pipeline/InnerSolve.hpp"
#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {
namespace {

/// The `|B^+|` that the error estimate assumes for a rank-deficient matrix. A far larger one would have kept
/// the probes from finding exact null vectors.
constexpr double inverseNormOnRange = 100;

/// Counts the iterations of a further solve in a result.
void addIterations(Result& result, const Result& further) {
  result.iterations += further.iterations;
  result.history.resize(result.iterations + 1, further.achieved);
}

}  // namespace

Result Fit::solve(Panel& x, const Panel& b, Findings& findings) {
  const bool isDamped = context_.options.damping > 0;
  const Panel stacked = isDamped ? pipeline_.system().stacked(b) : Panel();
  Result result = solveStacked(x, isDamped ? stacked : b, findings);
  if (context_.team.any(context_.log.stopRequested)) {
    // A probe that was cut short has shown nothing, so x is unchecked, and the next solve must probe again.
    if (remainder_) result.status = Status::Interrupted;
    weightsAreExamined_ = weighted_ != nullptr;
    remainder_.reset();
    nullBasis_.reset();
  }
  if (!isDamped) return result;
  // The user's residual has no rows for the damping.
  Panel image = stacked.withWidth(1), r = b.copy();
  pipeline_.system().judged(*context_.matrix).multiply(x, image);
  for (int i = 0; i < r.rows(); ++i) r(i, 0) -= image(i, 0);
  result.residuals[0].relative =
      ratio(columnNorms(context_.team, r)[0].two, columnNorms(context_.team, b)[0].two);
  return result;
}

Result Fit::solveStacked(Panel& x, const Panel& b, Findings& findings) {
  Panel guess = x.copy();
  if (pipeline_.setUp().hasCheckedWholeFactors()) examineWeights();
  Result result = minimize(x, b, findings);
  if (result.status == Status::Interrupted || result.status == Status::MaximumIterations) return result;
  if (!weightsAreExamined_) {
    examineWeights();
    if (weighted_) {
      x.assign(guess);
      const Result first = std::exchange(result, minimize(x, b, findings));
      addIterations(result, first);
    }
  }
  if (!result.converged() || findings.droppedGuess) return result;
  if (isWide()) {
    moveToNearest(x, b, std::move(guess), result, findings);
  } else if (findings.isSingular || weighted_ || !pipeline_.setUp().hasCheckedWholeFactors()) {
    examineRank(x, b, std::move(guess), result, findings);
  }
  return result;
}

Result Fit::minimize(Panel& x, const Panel& b, Findings& findings) {
  if (!weighted_) return pipeline_.solve(x, b, findings);
  Result result = weighted_->solve(x, b, findings);
  const double error = result.residuals[0].errorEstimate;
  pipeline_.rate(x, b, 1, result);
  result.residuals[0].errorEstimate = error;
  return result;
}

bool Fit::isWide() const {
  const Matrix& b = pipeline_.system().matrix();
  // For an m by n matrix A, B is n by m + n.
  return b.columns().global() < 2 * b.rows().global();
}

FittingMaps Fit::maps() {
  const ScaledSystem& system = pipeline_.system();
  const PanelMap multiply = system.judged(*context_.matrix).multiply;
  const Matrix& b = system.matrix();
  if (weighted_) return weighted_->maps(b.rows(), multiply);
  std::vector<double> scale = system.scaling().rows;
  for (int i = 0; i < count(scale); ++i) scale[i] = isEmptyUnknown(b, i) ? 0 : scale[i];
  return {b.rows(), std::move(scale), b.columns().local() - b.rows().local(), multiply,
          [this](const Panel& image, Panel& x) {
            if (!factorsSuffice_) {
              x = pipeline_.fitRoughly(image);
              return;
            }
            pipeline_.system().judged(*context_.matrix).multiplyTransposed(image, x);
            solveNormalEquations(x);
          }};
}

void Fit::solveNormalEquations(Panel& x) {
  const Panel u = pipeline_.applyMap(x.copy(), 0, false);
  const int equations = u.rows() - x.rows();
  const ScaledSystem& system = pipeline_.system();
  for (int i = 0; i < x.rows(); ++i)
    x(i, 0) = isEmptyUnknown(system.matrix(), i)
                  ? 0
                  : u(equations + i, 0) / multiplierScale * system.scaling().rows[i];
}

const Remainder& Fit::remainder() {
  if (remainder_) return *remainder_;
  // Factors that met dependent columns usually give null vectors by themselves, with no iteration.
  factorsSuffice_ =
      !weighted_ && pipeline_.setUp().hasCheckedWholeFactors() && pipeline_.setUp().foundDependentRows();
  remainder_ = remainderOfNoise(maps(), 0);
  if (factorsSuffice_ && !remainder_->isNullVector()) {
    factorsSuffice_ = false;
    remainder_ = remainderOfNoise(maps(), 0);
  }
  return *remainder_;
}

void Fit::examineWeights() {
  if (std::exchange(weightsAreExamined_, true)) return;
  if (!pipeline_.setUp().hasCheckedWholeFactors()) {
    if (!isWide()) weighted_ = WeightedFit::ifNeeded(context_, pipeline_, remainder().vector);
  } else if (pipeline_.projections().summary().inverseNorm > 300 || pipeline_.setUp().foundDependentRows()) {
    // The matrix is ill-conditioned enough for weights to cost digits. One step of inverse iteration with the
    // factors of the normal equations finds the direction that A shrinks most.
    const FittingMaps fitting = maps();
    Panel weak(count(fitting.scale), 1);
    for (int i = 0; i < weak.rows(); ++i)
      weak(i, 0) = fitting.scale[i] > 0 ? noise(0, fitting.unknowns.first() + i) / fitting.scale[i] : 0;
    solveNormalEquations(weak);
    weighted_ = WeightedFit::ifNeeded(context_, pipeline_, weak);
  }
  if (weighted_) remainder_.reset();
}

void Fit::examineRank(Panel& x, const Panel& b, Panel guess, Result& result, Findings& findings) {
  // By chance a random vector can have almost nothing in the null space, so it takes three to overrule the
  // factors.
  for (int seed = -1; seed > -3 && findings.isSingular && remainder().showsFullRank(); --seed)
    remainder_ = remainderOfNoise(maps(), seed);
  const Remainder& found = remainder();
  if (!found.isNullVector()) {
    findings.isSingular = found.showsFullRank() ? pipeline_.system().hasEmptyColumn() : findings.isSingular;
    if (found.showsFullRank()) findings.dependentRow.clear();
    if (found.showsFullRank() && weighted_) return;
    // An iteration can understate the condition number. Factors of the normal equations fail at about 1e7.
    const double known =
        pipeline_.setUp().foundDependentRows() ? 1e7 : std::min(result.conditionEstimate, 1e7);
    if (!weighted_) pipeline_.rate(x, b, std::max(known, 1 / std::max(found.singularValue, 1e-16)), result);
    // Part of a random x could not be recovered from its image, so part of this one may be missing too.
    double& error = result.residuals[0].errorEstimate;
    if (!found.showsFullRank() && result.residuals[0].relative > 0) error = std::max(error, 1.0);
    return;
  }

  findings.isSingular = true;
  if (!nullBasis_) nullBasis_ = nullBasis(maps(), found);
  if (nullBasis_->empty()) return moveToNearest(x, b, std::move(guess), result, findings);
  Panel moved = x.copy();
  axpby(-1, guess, 1, moved);
  removeComponents(context_.team, *nullBasis_, moved);
  axpby(1, guess, 1, moved);
  if (finishFrom(std::move(moved), x, b, result, findings) && !weighted_)
    pipeline_.rate(x, b, inverseNormOnRange, result);
  result.conditionEstimate = 1e16;
}

/// All minimizers share `A x`, so the one nearest to the guess solves the consistent system `A x' = A x`.
void Fit::moveToNearest(Panel& x, const Panel& b, Panel guess, Result& result, Findings& findings) {
  if (context_.options.partition.method == PartitionMethod::User || context_.options.damping > 0) {
    findings.mayNotBeNearest = true;
    return;
  }
  Panel fit = b.withWidth(1);
  pipeline_.system().judged(*context_.matrix).multiply(x, fit);
  Pipeline& nearest = nearest_();
  nearest.chunkWidth(1);
  Findings ofNearest;
  Result moved;
  {
    IterationOptions& options = context_.options.iteration;
    const InnerSolve tighter(options, std::max(1e-14, options.tolerance / 100));
    moved = nearest.solve(guess, fit, ofNearest);
  }
  if (!moved.converged() && !ofNearest.isAtRounding) {
    findings.mayNotBeNearest = true;
  } else if (finishFrom(std::move(guess), x, b, result, findings)) {
    addIterations(result, moved);
    result.residuals[0].errorEstimate = moved.residuals[0].errorEstimate;
    result.conditionEstimate = moved.conditionEstimate;
    if (!isWide() && !weighted_) pipeline_.rate(x, b, inverseNormOnRange, result);
  }
  // The unknowns of a wide system are always dependent; only dependent equations deserve a note.
  if (isWide()) findings.isSingular = ofNearest.isSingular;
  if (isWide()) findings.dependentRow = ofNearest.dependentRow;
}

bool Fit::finishFrom(Panel moved, Panel& x, const Panel& b, Result& result, Findings& findings) {
  Findings ignored;
  const Result again = minimize(moved, b, ignored);
  if (!again.converged()) {
    findings.mayNotBeNearest = true;
    return false;
  }
  findings.goal = Goal::NearestSolution;
  x = std::move(moved);
  addIterations(result, again);
  result.residuals = again.residuals;
  result.achieved = again.achieved;
  return true;
}

}  // namespace Cimmino::detail
