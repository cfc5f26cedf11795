#include "Cimmino/pipeline/Fit.hpp"

#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {
namespace {

/// Counts the iterations of a further solve in a result.
void addIterations(Result& result, const Result& further) {
  result.iterations += further.iterations;
  result.history.resize(result.iterations + 1, further.achieved);
}

}  // namespace

Result Fit::solve(Panel& x, const Panel& b, Findings& findings) {
  const Panel stacked = pipeline_.system().stacked(b);
  Result result = solveStacked(x, stacked, findings);
  if (context_.team.any(context_.log.stopRequested)) {
    // A probe that was cut short has shown nothing, so x is unchecked, and the next solve must probe again.
    if (remainder_) result.status = Status::Interrupted;
    weightsAreExamined_ = weighted_ != nullptr;
    remainder_.reset();
    nullBasis_.reset();
  }
  if (context_.options.damping == 0) return result;
  // The user's residual has no rows for the damping.
  const Panel r = pipeline_.system().judged().residual(x, stacked);
  result.residuals[0].relative =
      ratio(columnNorms(context_.team, r.slice(0, b.rows()))[0].two, columnNorms(context_.team, b)[0].two);
  return result;
}

Result Fit::solveStacked(Panel& x, const Panel& b, Findings& findings) {
  Panel guess = x.copy();
  if (isDirect()) examineWeights();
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
  } else if (pipeline_.singularity().isSuspected() || weighted_ || !isDirect() ||
             !remainder().showsFullRank()) {
    examineRank(x, b, std::move(guess), result, findings);
  }
  return result;
}

Result Fit::minimize(Panel& x, const Panel& b, Findings& findings) {
  if (!weighted_) return pipeline_.solve(x, b, findings);
  Result result = weighted_->solve(x, b, findings);
  const double error = result.residuals[0].errorEstimate;
  result.residuals[0] = criterion(x, b)->measure(x.copy()).columns[0].rating.residual;
  result.residuals[0].errorEstimate = error;
  return result;
}

CriterionPointer Fit::criterion(const Panel& x, const Panel& b) const {
  return StoppingCriterion::create(pipeline_.system().judged(), b, x, context_.options.iteration);
}

void Fit::assessOnRange(const Panel& x, const Panel& b, Result& result) {
  if (!weighted_) pipeline_.estimator().assessOnRange(*criterion(x, b), x, result);
}

bool Fit::isWide() const {
  const Matrix& b = pipeline_.system().matrix();
  // For an m by n matrix A, B is n by m + n.
  return b.columns().global() < 2 * b.rows().global();
}

FittingMaps Fit::maps() {
  const ScaledSystem& system = pipeline_.system();
  const PanelMap multiply = system.judged().multiply;
  const Matrix& b = system.matrix();
  if (weighted_) return weighted_->maps(b.rows(), multiply);
  std::vector<double> scale = system.scaling().rows;
  for (int i = 0; i < count(scale); ++i) scale[i] = isEmptyUnknown(b, i) ? 0 : scale[i];
  return {b.rows(), std::move(scale), b.columns().local() - b.rows().local(), multiply,
          [this](const Panel& image, double tolerance, Panel& x) {
            if (!factorsSuffice_) {
              x = pipeline_.fitRoughly(image, tolerance);
              return;
            }
            pipeline_.system().judged().multiplyTransposed(image, x);
            solveNormalEquations(x);
          }};
}

void Fit::solveNormalEquations(Panel& x) {
  const Panel u = pipeline_.applyMap(x.copy(), false, 0, false);
  const int equations = u.rows() - x.rows();
  const ScaledSystem& system = pipeline_.system();
  for (int i = 0; i < x.rows(); ++i) {
    const double factor = isEmptyUnknown(system.matrix(), i) ? 0 : system.scaling().rows[i];
    for (int j = 0; j < x.width(); ++j) x(i, j) = u(equations + i, j) / multiplierScale * factor;
  }
}

Remainder& Fit::remainder() {
  if (remainder_) return *remainder_;
  // Factors usually show the rank by themselves, with no iteration. Their trial may have missed it by chance.
  factorsSuffice_ = !weighted_ && isDirect();
  remainder_ = remainderOfNoise(maps(), 0);
  const bool isSettled =
      remainder_->isNullVector || (remainder_->showsFullRank() && !pipeline_.singularity().isSuspected());
  if (factorsSuffice_ && !isSettled) {
    factorsSuffice_ = false;
    remainder_ = remainderOfNoise(maps(), 0);
  }
  return *remainder_;
}

void Fit::examineWeights() {
  if (std::exchange(weightsAreExamined_, true)) return;
  if (!isDirect()) {
    if (!isWide()) weighted_ = WeightedFit::ifNeeded(context_, pipeline_, remainder().vector);
  } else if (pipeline_.setUp().verdict().inverseNorm > 300 ||
             pipeline_.singularity().setUpMetDependentRows()) {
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
  Remainder& found = remainder();
  findings.isSingular = pipeline_.singularity().recordSearch(
      found, maps(), findings.isSingular || pipeline_.singularity().isSuspected());
  if (!found.isNullVector) {
    if (found.showsFullRank()) findings.dependentRow.clear();
    if (!weighted_) pipeline_.estimator().assessFit(*criterion(x, b), x, found, result);
    return recordUnrecovered(found, result);
  }

  if (!nullBasis_) nullBasis_ = findNullBasis(result.iterations);
  Panel moved = x.copy();
  axpby(-1, guess, 1, moved);
  removeComponents(context_.team, *nullBasis_, moved);
  if (nullBasis_->empty() && !removeNullPartByFactors(moved))
    return moveToNearest(x, b, std::move(guess), result, findings);
  axpby(1, guess, 1, moved);
  if (finishFrom(std::move(moved), x, b, result, findings)) assessOnRange(x, b, result);
  result.conditionEstimate = singularCondition;
}

std::vector<Panel> Fit::findNullBasis(int iterations) {
  if (weighted_ || remainder().dimensions() <= fewDimensions) return nullBasis(maps(), remainder());
  // The other ways take about this many steps for each digit, where a basis takes one for each dimension.
  double least = HUGE_VAL, most = 0;
  const FittingMaps fitting = maps();
  for (int i = 0; i < count(fitting.scale); ++i) {
    constexpr double takesPart = 1e-6;
    if (!(std::abs(remainder().vector(i, 0)) > takesPart * fitting.scale[i])) continue;
    least = std::min(least, fitting.scale[i]);
    most = std::max(most, fitting.scale[i]);
  }
  const double spread = context_.team.max(most) / context_.team.min(least);
  const double byIteration = spread * iterations * pipeline_.setUp().plan().cost.iteration;
  if (!isDirect() && pipeline_.takeExactFactors(byIteration)) remainder_.reset();
  if (!remainder().isNullVector || !factorsSuffice_) return {};
  const double room = context_.team.min(pipeline_.setUp().spareMegabytes() * megabyte /
                                        (sizeof(double) * (1 + fitting.scale.size())));
  // The work of making the vectors orthogonal grows with the square of their number.
  constexpr double many = 1000;
  if (remainder().dimensions() > std::min({spread, room / 4, many})) return {};
  return nullBasisByPanels(maps(), 2 * remainder().dimensions());
}

bool Fit::removeNullPartByFactors(Panel& x) {
  if (!factorsSuffice_) return false;
  // It goes on until it has cost as much as the other way, whose price takes some solves' time to find.
  std::optional<double> seconds;
  const auto isAffordable = [&](int solves) {
    constexpr int unpriced = 60;
    if (solves < unpriced) return true;
    if (!seconds) seconds = mayMoveToNearest() ? nearest_().forecastSeconds(context_.team.size()) : 0;
    return solves * pipeline_.setUp().plan().cost.iteration * rates::secondsPerUnit < *seconds;
  };
  const NormalMaps normal{pipeline_.system().judged().multiplyTransposed,
                          [this](Panel& v) { solveNormalEquations(v); }, isAffordable};
  constexpr double tightest = 1e-13;
  return removeNullPart(maps(), normal, std::max(tightest, context_.options.iteration.tolerance), x);
}

bool Fit::mayMoveToNearest() const {
  return context_.options.partition.method != PartitionMethod::User && context_.options.damping == 0;
}

/// All minimizers share `A x`, so the one nearest to the guess solves the consistent system `A x' = A x`.
void Fit::moveToNearest(Panel& x, const Panel& b, Panel guess, Result& result, Findings& findings) {
  if (!mayMoveToNearest()) {
    findings.mayNotBeNearest = true;
    return;
  }
  Panel fit = b.withWidth(1);
  pipeline_.system().judged().multiply(x, fit);
  Pipeline& nearest = nearest_();
  nearest.chunkWidth(1);
  Findings ofNearest;
  Result moved;
  {
    IterationOptions& options = context_.options.iteration;
    const InnerSolve tighter(options, std::max(1e-14, options.tolerance / 100));
    moved = nearest.solve(guess, fit, ofNearest);
  }
  if (!moved.converged() && !moved.atRounding) {
    findings.mayNotBeNearest = true;
  } else if (finishFrom(std::move(guess), x, b, result, findings)) {
    addIterations(result, moved);
    result.residuals[0].errorEstimate = moved.residuals[0].errorEstimate;
    result.conditionEstimate = moved.conditionEstimate;
    if (!isWide()) assessOnRange(x, b, result);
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
