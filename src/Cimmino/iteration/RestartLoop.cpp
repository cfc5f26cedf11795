#include "Cimmino/iteration/RestartLoop.hpp"

#include <cmath>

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

}  // namespace

RestartLoop::RestartLoop(Inverse& inverse, const ProjectedSystem& projected, const IterationOptions& options,
                         const IterationRecipe& recipe)
    : options_(options),
      recipe_(recipe),
      relaxation_(options.relaxation),
      weights_(inverse.system(), projected, recipe.weighting),
      recycler_(inverse.system(), weights_, recipe.recycleMegabytes),
      parts_{inverse.system(),
             inverse,
             projected.h,
             recipe_,
             weights_,
             recycler_,
             [this] { return relaxation(); }} {}

double RestartLoop::relaxation() {
  // Thirty Lanczos steps find the largest eigenvalue to well within the 10% that is left as a margin.
  if (relaxation_ == 0)
    relaxation_ = std::min(1.0, 1.8 / extremeEigenvalues(parts_.inverse, parts_.h, 30, 0).largest);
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
  WidthPolicy fixed(width);
  state.result.status =
      runCycles(state, fixed, [](int, int, const std::function<double()>&) { return false; });
}

Status RestartLoop::runCycles(SolveState& state, WidthPolicy& width, const LeaveTest& shouldLeave) {
  // Near the limit of the arithmetic a restart gains by chance, so a few idle ones are allowed.
  constexpr int mostIdleCycles = 3;
  constexpr double progress = 0.7;
  double target = options_.tolerance;
  Stop stop = Stop::No;
  bool mayStep = recipe_.method.stepWithoutCycle != nullptr;
  for (int idle = 0; !state.openColumns().empty();) {
    if (stop == Stop::Interrupted) return Status::Interrupted;
    if (state.result.iterations >= options_.maximumIterations) return Status::MaximumIterations;
    gaveUpEarly_ = stop == Stop::Slow;
    if (gaveUpEarly_ || idle == mostIdleCycles)
      return stop == Stop::Failed ? Status::Breakdown : Status::Stagnated;

    const auto before = state.bestColumns();
    state.result.restarts += state.result.iterations > 0 ? 1 : 0;
    const int open = count(state.openColumns());
    mayStep = mayStep && recipe_.method.stepWithoutCycle(parts_, state);
    if (mayStep) {
      state.result.blockSize = std::max(state.result.blockSize, width.startCycle(open, 0));
      stop = parts_.inverse.team().any(state.interrupt) ? Stop::Interrupted : Stop::No;
    } else {
      stop = runCycle(state, width, shouldLeave, target);
    }
    const bool hasEnded = stop == Stop::No || stop == Stop::Passed || stop == Stop::Spent;
    if (state.onSurprise && hasEnded && state.result.achieved > 3 * options_.tolerance &&
        !state.isAtRounding())
      std::exchange(state.onSurprise, nullptr)();
    // The cycle's residual passed but the criterion's did not: rounding lies between them, so aim lower.
    if (stop == Stop::Passed) target /= 3;
    if (stop != Stop::Widen) ++idle;
    const auto hasGained = [&](int j, double factor) {
      return state.criterion().isBetter(state.bestColumns()[j].rating, before[j].rating, factor);
    };
    for (int j = 0; j < count(before); ++j) idle = hasGained(j, progress) ? 0 : idle;
    // A cycle is worth its vectors only where the steps are slow, and rounding is not the reason.
    constexpr double fast = 1e-2;
    for (const int j : state.openColumns())
      mayStep =
          mayStep && (!recipe_.hasRoomForCycle || state.bestColumns()[j].isAtRounding || hasGained(j, fast));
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
    if (state.result.iterations >= options_.maximumIterations) return Stop::Limit;
    const int done = state.result.iterations - firstIteration_;
    constexpr double rounding = 1e-20;
    const auto toGo = [&] {
      return iterationsToGo(state.result.history, firstIteration_, std::max(options_.tolerance, rounding));
    };
    if (width.shouldGrow(done, toGo)) return Stop::Widen;
    return shouldLeave(done, options_.maximumIterations - state.result.iterations, toGo) ? Stop::Slow
                                                                                         : Stop::No;
  };
  parts_.companion = state.companion ? state.companion() : nullptr;
  std::optional<CorrectionCycle> cycle;
  cycle.emplace(parts_.inverse, state.criterion(), state.current(), open, target, recipe_.measureEvery,
                afterIteration, state.interrupt);
  const Stop stop = recipe_.method.run(parts_, *cycle, columns, mix(recipe_.seed) + state.result.restarts);
  parts_.inverse.throwIfFailed();
  state.throwIfFailed();

  state.amplification = std::max(state.amplification, cycle->amplification());
  if (!cycle->lastIsBest()) state.consider(cycle->bestIterate(state.current()));
  Panel last = cycle->lastIterate(state.current());
  cycle.reset();
  state.advanceTo(std::move(last));
  return stop;
}

}  // namespace Cimmino::detail
