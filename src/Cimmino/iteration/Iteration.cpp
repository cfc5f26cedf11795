#include "Cimmino/iteration/Iteration.hpp"

#include <cmath>

#include "Cimmino/iteration/BlockCg.hpp"
#include "Cimmino/iteration/Stationary.hpp"

namespace Cimmino::detail {
namespace {

/// The most right-hand sides taken at a time, if the block size is open.
constexpr int wideBlock = 16;
/// Eight columns are one cache line and one SIMD value, and cost MUMPS about twice one column.
constexpr int usualBlock = 8;

/// The iterations still to go at the rate of the later half of those since `first`.
double iterationsToGo(const std::vector<double>& history, int first, double tolerance) {
  const int half = (count(history) - first) / 2;
  const double before = *std::min_element(history.begin() + first + 1, history.end() - half + 1);
  const double now = std::min(before, *std::min_element(history.end() - half, history.end()));
  return now < before ? half * std::log(tolerance / now) / std::log(now / before) : HUGE_VAL;
}

/// Extra columns shorten CG once its Krylov space holds a good part of the slow modes, whose number grows
/// with the cut. With the wide interfaces of a large 3D problem, CG is done long before that.
bool extraColumnsPay(double iterationsWithOne, double cut) { return cut > 0 && 32 * iterationsWithOne > cut; }

}  // namespace

double Iteration::megabytesFor(const BlockSystem& system, int width) {
  const double rows = blockCgPanels * system.localColumns() + 4.0 * count(system.rowIds());
  return 8 * rows * (Panel::strideFor(width) + 1) / megabyte;
}

Iteration::Iteration(Projector& projector, const IterationOptions& options, int seed, double megabytes,
                     Outlook outlook)
    : projector_(projector),
      options_(options),
      seed_(seed),
      cut_(outlook.cut),
      blockSize_(options.blockSize),
      widenAfter_(options.widenAfter),
      relaxation_(options.relaxation),
      weights_(projector.system(), options.weighting),
      recycler_(projector.system(), weights_,
                std::min(options.recycleMegabytes, projector.team().min(megabytes) / 2)) {
  const BlockSystem& system = projector.system();
  const double room = megabytes - recycler_.megabytes();
  widest_ = options.blockSize > 0 ? options.blockSize : wideBlock;
  while (options.blockSize == 0 && widest_ > 1 && megabytesFor(system, widest_) > room) widest_ /= 2;
  widest_ = static_cast<int>(std::min<Id>(projector.team().min(widest_), system.size()));
  constexpr double usualIterations = 100;
  // In a system that they would exhaust in a few steps, extra columns save no time, and seek out the modes on
  // which H may be singular to rounding.
  const bool roomy = system.size() >= Id{16} * usualBlock;
  if (blockSize_ == 0 && roomy && !outlook.fewSlowModes && extraColumnsPay(usualIterations, cut_)) {
    blockSize_ = usualBlock;
    widenAfter_ = 0;
  }
}

int Iteration::chunkWidth() const { return widest_; }

double Iteration::relaxation() {
  if (relaxation_ == 0) relaxation_ = chooseRelaxation(projector_);
  return relaxation_;
}

IterationOptions Iteration::chosen() const {
  IterationOptions chosen = options_;
  chosen.blockSize = blockSize_ > 0 ? std::min(blockSize_, widest_) : widestUsed_;
  chosen.widenAfter = widenAfter_;
  chosen.relaxation = relaxation_;
  return chosen;
}

void Iteration::solve(Run& run, bool impatient) {
  firstIteration_ = run.result.iterations;
  gaveUpEarly_ = false;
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
  widened_ = widened_ || (blockSize_ > 0 && run.result.iterations - firstIteration_ >= widenAfter_);
  const bool enlarged = widened_ && options_.method == IterationMethod::BlockCg;
  const int width = std::max(count(open), enlarged ? std::min(blockSize_, widest_) : 1);
  run.result.blockSize = std::max(run.result.blockSize, width);
  widestUsed_ = std::max(widestUsed_, width);

  const auto paceOf = [&](double value) {
    run.recordIteration(value);
    return pace(run, width, impatient);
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

Stop Iteration::pace(const Run& run, int width, bool impatient) {
  if (run.result.iterations >= options_.maximumIterations) return Stop::Limit;
  const int done = run.result.iterations - firstIteration_;
  const auto toGo = [&] { return iterationsToGo(run.result.history, firstIteration_, options_.tolerance); };

  if (!widened_ && options_.method == IterationMethod::BlockCg) {
    constexpr int trial = 16;
    // A plateau promises endless iterations, so only a few times those done are believed.
    if (blockSize_ == 0 && done % trial == 0 && toGo() > 3 * trial &&
        extraColumnsPay(std::min(done + toGo(), 4.0 * done), cut_)) {
      blockSize_ = usualBlock;
      widenAfter_ = done;
    }
    if (std::min(blockSize_, widest_) > width && done >= widenAfter_) return Stop::Widen;
  }
  constexpr int patience = 100;
  if (impatient && done % patience == 0 && toGo() > 20 * patience) return Stop::Slow;
  // CG leaves its plateaus, but a stationary iteration only ever slows down.
  const bool crawls = options_.method == IterationMethod::Stationary && done % (10 * patience) == 0 &&
                      toGo() > 100.0 * options_.maximumIterations;
  return crawls ? Stop::Slow : Stop::No;
}

}  // namespace Cimmino::detail
