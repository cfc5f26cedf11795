#include "Cimmino/iteration/Iteration.hpp"

#include <cmath>

#include "Cimmino/iteration/BlockCg.hpp"
#include "Cimmino/iteration/Stationary.hpp"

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

Iteration::Iteration(Projector& projector, const IterationOptions& options, int seed, double megabytes,
                     Outlook outlook)
    : projector_(projector),
      options_(options),
      seed_(seed),
      relaxation_(options.relaxation),
      weights_(projector.system(), options.weighting),
      recycler_(projector.system(), weights_,
                std::min(options.recycleMegabytes, projector.team().min(megabytes) / 2)),
      width_(projector.system(), options, megabytes - recycler_.megabytes(), outlook) {}

double Iteration::relaxation() {
  if (relaxation_ == 0) relaxation_ = chooseRelaxation(projector_);
  return relaxation_;
}

IterationOptions Iteration::chosen() const {
  IterationOptions chosen = options_;
  width_.recordChoice(chosen);
  chosen.relaxation = relaxation_;
  return chosen;
}

void Iteration::solve(Run& run, bool impatient) {
  firstIteration_ = run.result.iterations;
  gaveUpEarly_ = false;
  if (recycler_.vectors() > 0) width_.relax();
  recycler_.begin();
  run.result.status = runCycles(run, impatient);
  recycler_.end(run.result.iterations - firstIteration_);
}

Status Iteration::runCycles(Run& run, bool impatient) {
  // Near the limit of the arithmetic a restart gains by chance, so a few idle ones are allowed.
  constexpr int mostIdleCycles = 3;
  double target = options_.tolerance;
  Stop stop = Stop::No;
  for (int idle = 0; !run.openColumns().empty();) {
    if (stop == Stop::Interrupted) return Status::Interrupted;
    if (run.result.iterations >= options_.maximumIterations) return Status::MaximumIterations;
    gaveUpEarly_ = stop == Stop::Slow;
    if (gaveUpEarly_ || idle == mostIdleCycles) {
      return stop == Stop::Failed ? Status::Breakdown : Status::Stagnated;
    }

    const double before = run.judge().value(run.result.worst());
    const int iterationsBefore = run.result.iterations;
    run.result.restarts += iterationsBefore > 0 ? 1 : 0;
    stop = runCycle(run, target, impatient);
    // The cycle's residual passed but the judge's did not: rounding lies between them, so aim lower.
    if (stop == Stop::Passed) target /= 3;
    if (stop != Stop::Widen) idle = run.judge().value(run.result.worst()) < 0.7 * before ? 0 : idle + 1;
  }
  return Status::Converged;
}

Stop Iteration::runCycle(Run& run, double target, bool impatient) {
  const std::vector<int> open = run.openColumns();
  const int width = width_.startCycle(count(open), run.result.iterations - firstIteration_);
  run.result.blockSize = std::max(run.result.blockSize, width);

  const auto paceOf = [&](double value) {
    run.recordIteration(value);
    return pace(run, impatient);
  };
  Cycle cycle(projector_, run.judge(), run.current(), open, target, paceOf, run.interrupt);
  const Columns columns{width, mix(seed_) + run.result.restarts, options_.narrowing == Narrowing::Auto};
  const Stop stop = options_.method == IterationMethod::Stationary
                        ? runStationary(projector_, cycle, relaxation())
                        : runBlockCg(projector_, cycle, columns, weights_, recycler_);
  projector_.throwIfFailed();
  run.throwIfFailed();

  run.result.conditionEstimate =
      std::max({run.result.conditionEstimate, cycle.amplification(), projector_.inverseNorm()});
  if (!cycle.lastIsBest()) run.consider(cycle.bestIterate(run.current()));
  run.advanceTo(cycle.lastIterate(run.current()));
  return stop;
}

Stop Iteration::pace(const Run& run, bool impatient) {
  if (run.result.iterations >= options_.maximumIterations) return Stop::Limit;
  const int done = run.result.iterations - firstIteration_;
  const auto toGo = [&] { return iterationsToGo(run.result.history, firstIteration_, options_.tolerance); };

  if (width_.shouldGrow(done, toGo)) return Stop::Widen;
  constexpr int patience = 100;
  if (impatient && done % patience == 0 && toGo() > 20 * patience) return Stop::Slow;
  // CG leaves its plateaus, but a stationary iteration only ever slows down.
  const bool crawls = options_.method == IterationMethod::Stationary && done % (10 * patience) == 0 &&
                      toGo() > 100.0 * options_.maximumIterations;
  return crawls ? Stop::Slow : Stop::No;
}

}  // namespace Cimmino::detail
