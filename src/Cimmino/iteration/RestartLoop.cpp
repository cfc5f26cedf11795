#include "Cimmino/iteration/RestartLoop.hpp"

#include <array>
#include <cmath>

#include "Cimmino/iteration/Stationary.hpp"
#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {
namespace {

/// The iterations still to go at the rate of the later half of those since `first`.
double iterationsToGo(const std::vector<double>& history, int first, double tolerance) {
  const int half = (count(history) - first) / 2;
  const double before = *std::min_element(history.begin() + first + 1, history.end() - half + 1);
  const double now = std::min(before, *std::min_element(history.end() - half, history.end()));
  return now < before ? half * std::log(tolerance / now) / std::log(now / before) : HUGE_VAL;
}

class FixedWidth : public WidthPolicy {
 public:
  explicit FixedWidth(int width) : width_(width) {}
  void startSolve(bool /*hasRecycledVectors*/) override {}
  int startCycle(int /*rightHandSides*/, int /*done*/) override { return width_; }
  bool shouldGrow(int /*done*/, const std::function<double()>& /*toGo*/) override { return false; }

 private:
  int width_;
};

/// Whether the projection is the inverse of B, to rounding.
bool isExactInverse(const ProjectionRecipe& recipe) {
  return recipe.form == Form::Whole && recipe.isFactored() && !recipe.factor.isLight() &&
         !recipe.isForSingular();
}

/// The multiple of `step` that leaves the least of the residual f, or 1 if the squares are out of range.
double bestLength(const DistributedBlocks& system, const Panel& f, const Panel& step) {
  system.importGhosts(step);
  const Csr& rows = system.blocks()[0].matrix();
  std::array<double, 2> dots{};  // Of `B step` with f, and with itself.
  for (int i = 0; i < rows.rows(); ++i) {
    for (int j = 0; j < f.width(); ++j) {
      double image = 0;
      rows.forRow(i, [&](int c, double value) { image += value * step(c, j); });
      dots[0] += image * f(i, j);
      dots[1] += image * image;
    }
  }
  system.team().reduce(dots.data(), dots.size(), MPI_SUM);
  return std::isnormal(dots[0]) && std::isnormal(dots[1]) ? dots[0] / dots[1] : 1;
}

/// The first iteration of flexible GMRES, `x += length Dc B^-1 f`. With exact factors it nearly always
/// passes, and by itself it needs a third of the vectors that a cycle holds.
void stepByInverse(ProjectionSum& projections, SolveState& state) {
  const StoppingCriterion::Iterate& start = state.current();
  projections.reserve(start.f.width());
  Panel step = projections.system().columnPanel(start.f.width());
  projections.sumMinimumNorm(start.f, step);
  projections.throwIfFailed();
  axpby(0, step, bestLength(projections.system(), start.f, step), step);
  const double amplification = ratio(columnNorms(projections.team(), step)[0].two, start.columns[0].f.two);
  state.result.conditionEstimate =
      std::max({state.result.conditionEstimate, projections.summary().inverseNorm,
                std::isfinite(amplification) ? amplification : 0});
  scaleRows(state.criterion().scaling().columns.data(), step, step);
  axpby(1, start.x, 1, step);
  state.advanceTo(std::move(step));
  state.returnToBest();
  state.recordIteration(state.result.achieved);
  state.throwIfFailed();
}

}  // namespace

RestartLoop::RestartLoop(const ProjectionOperator& h, ProjectionSum& projections,
                         const IterationOptions& options, const IterationRecipe& recipe)
    : projections_(projections),
      options_(options),
      recipe_(recipe),
      relaxation_(options.relaxation),
      weights_(projections, recipe.weighting),
      recycler_(projections.system(), weights_, recipe.recycleMegabytes),
      method_(recipe.method.make(
          {h, projections, recipe_, weights_, recycler_, [this] { return relaxation(); }})) {}

double RestartLoop::relaxation() {
  if (relaxation_ == 0) relaxation_ = chooseRelaxation(projections_);
  return relaxation_;
}

void RestartLoop::solve(SolveState& state, WidthPolicy& width, const LeaveTest& shouldLeave) {
  firstIteration_ = state.result.iterations;
  gaveUpEarly_ = false;
  width.startSolve(recycler_.vectors() > 0);
  recycler_.begin();
  state.result.status = runCycles(state, width, shouldLeave);
  recycler_.end(state.result.iterations - firstIteration_);
}

void RestartLoop::probe(SolveState& state, int width) {
  firstIteration_ = 0;
  FixedWidth fixed(width);
  state.result.status =
      runCycles(state, fixed, [](int, int, const std::function<double()>&) { return false; });
}

Status RestartLoop::runCycles(SolveState& state, WidthPolicy& width, const LeaveTest& shouldLeave) {
  // Near the limit of the arithmetic a restart gains by chance, so a few idle ones are allowed.
  constexpr int mostIdleCycles = 3;
  constexpr double progress = 0.7;
  double target = options_.tolerance;
  Stop stop = Stop::No;
  if (isExactInverse(projections_.lastRecipe()) && options_.method == Method::Auto &&
      !state.openColumns().empty() && state.result.iterations < options_.maximumIterations) {
    const int columns = width.startCycle(count(state.openColumns()), 0);
    state.result.blockSize = std::max(state.result.blockSize, columns);
    stepByInverse(projections_, state);
    if (projections_.team().any(state.interrupt)) stop = Stop::Interrupted;
  }
  for (int idle = 0; !state.openColumns().empty();) {
    if (stop == Stop::Interrupted) return Status::Interrupted;
    if (state.result.iterations >= options_.maximumIterations) return Status::MaximumIterations;
    gaveUpEarly_ = stop == Stop::Slow;
    if (gaveUpEarly_ || idle == mostIdleCycles)
      return stop == Stop::Failed ? Status::Breakdown : Status::Stagnated;

    const auto before = state.bestColumns();
    state.result.restarts += state.result.iterations > 0 ? 1 : 0;
    stop = runCycle(state, width, shouldLeave, target);
    // The cycle's residual passed but the criterion's did not: rounding lies between them, so aim lower.
    if (stop == Stop::Passed) target /= 3;
    if (stop != Stop::Widen) ++idle;
    for (int j = 0; j < count(before); ++j) {
      if (state.criterion().isBetter(state.bestColumns()[j].rating, before[j].rating, progress)) idle = 0;
    }
  }
  return Status::Converged;
}

Stop RestartLoop::runCycle(SolveState& state, WidthPolicy& width, const LeaveTest& shouldLeave,
                           double target) {
  const std::vector<int> open = state.openColumns();
  const int columns = width.startCycle(count(open), state.result.iterations - firstIteration_);
  state.result.blockSize = std::max(state.result.blockSize, columns);
  const auto afterIteration = [&](double value) {
    state.recordIteration(value);
    return checkProgress(state, width, shouldLeave);
  };
  std::optional<CorrectionCycle> cycle;
  cycle.emplace(projections_, state.criterion(), state.current(), open, target, recipe_.measureEvery,
                afterIteration, state.interrupt);
  const Stop stop = method_->run(*cycle, columns, mix(recipe_.seed) + state.result.restarts);
  projections_.throwIfFailed();
  state.throwIfFailed();

  state.result.conditionEstimate =
      std::max({state.result.conditionEstimate, cycle->amplification(), projections_.summary().inverseNorm});
  if (!cycle->lastIsBest()) state.consider(cycle->bestIterate(state.current()));
  Panel last = cycle->lastIterate(state.current());
  cycle.reset();
  state.advanceTo(std::move(last));
  return stop;
}

Stop RestartLoop::checkProgress(const SolveState& state, WidthPolicy& width,
                                const LeaveTest& shouldLeave) const {
  if (state.result.iterations >= options_.maximumIterations) return Stop::Limit;
  const int done = state.result.iterations - firstIteration_;
  constexpr double rounding = 1e-20;
  const auto toGo = [&] {
    return iterationsToGo(state.result.history, firstIteration_, std::max(options_.tolerance, rounding));
  };
  if (width.shouldGrow(done, toGo)) return Stop::Widen;
  return shouldLeave(done, options_.maximumIterations - state.result.iterations, toGo) ? Stop::Slow
                                                                                       : Stop::No;
}

}  // namespace Cimmino::detail
