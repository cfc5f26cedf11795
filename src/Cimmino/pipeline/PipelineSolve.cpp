// The part of `Pipeline` that solves with the inverse that is set up.

#include "Cimmino/pipeline/Pipeline.hpp"

#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {

Result Pipeline::solveAsGiven(Panel& x, const Panel& b, Findings& findings) {
  Log& log = context_.log;
  JudgedSystem judged = system_->judged();
  judged.isSingular =
      context_.options.iteration.test == StoppingTest::BackwardError && singularity().isSingular();
  judged.isRegular = [this] { return singularity().isRegular(); };
  CriterionPointer criterion;
  std::optional<SolveState> state;
  log.during(Phase::Iterate, [&] {
    criterion = StoppingCriterion::create(judged, b, x, context_.options.iteration);
    state.emplace(*criterion, std::move(x), [&](int done, double value) {
      lastProgress_.iteration = done;
      lastProgress_.value = value;
      return log.report(lastProgress_);
    });
    state->interrupt = log.stopRequested;
    state->onSurprise = [this] { throwIfMatrixHasChanged(); };
    state->companion = [this] {
      return estimator().probe().companion(inverseAtHand(), setUp_->spareMegabytes());
    };
    if (!inverse().traits().isExact && mayUseEarlierSolutions(*state)) earlier_.improve(*state);
  });
  iterate(*state, true, false);
  state->finish();

  const Result& result = state->result;
  if (result.iterations > 0) ++use_.earlierSolves;
  // Extra columns help a probe as they helped the solve, but the columns of other right-hand sides do not.
  lastWidth_ = result.blockSize > b.width() ? result.blockSize : 1;
  if (!result.converged()) {
    findings.gaveUpEarly = loop().gaveUpEarly();
    const Planner& planner = setUp_->planner();
    if (result.status != Status::MaximumIterations || planner.attempts().size() > 1)
      findings.advice = planner.plan().strategy->advice(planner.situation());
  }
  estimator().assess(*state, inverseAtHand(), findings);
  refine(*state, findings);
  // An old inverse can neither show that the matrix is singular nor measure an error, so it leaves no doubt.
  if (setUp_->isOld() && result.converged() &&
      (estimator().probe().isStuck(inverseAtHand()) || singularity().isSuspected() ||
       Refinement(*state, context_.options.iteration).isPoor())) {
    renew();
    estimator().assess(*state, inverseAtHand(), findings);
    refine(*state, findings);
  }
  setUp_->recordSolve();
  if (result.converged() && !findings.isSingular && (!inverse().traits().isExact || !earlier_.isEmpty()) &&
      mayUseEarlierSolutions(*state))
    log.during(Phase::Iterate, [&] { earlier_.add(*state); });
  if (const Id row = singularity().dependentRow(); row >= 0) findings.dependentRow = system_->rowName(row);
  findings.emptyLine = system_->emptyLine();
  const bool seemsInconsistent =
      !result.atRounding && (result.status == Status::Stagnated || result.status == Status::Breakdown);
  if (seemsInconsistent && system_->hasEmptyLine()) system_->refuseEmptyLines();
  log.statistics.recycledVectors = loop().recycler().vectors();
  x = state->best().copy();
  return result;
}

bool Pipeline::mayUseEarlierSolutions(const SolveState& state) {
  const double megabytes = 2.0 * EarlierSolutions::most * sizeof(double) * state.best().rows() / megabyte;
  return context_.options.reuse == Reuse::Auto && system_->goal() == Goal::Solution &&
         state.best().width() == 1 && context_.options.iteration.maximumIterations > 0 &&
         !context_.team.any(4 * megabytes > setUp_->spareMegabytes());
}

void Pipeline::throwIfMatrixHasChanged() {
  const ScaledSystem::Fingerprint print(fromTpetra(context_.team, *context_.matrix));
  if (!system_->hasPatternOf(*context_.matrix, print) || !system_->hasValuesOf(print))
    throw MatrixHasChanged();
}

bool Pipeline::renew() {
  return setUp_->isOld() && changeInverse([&] {
           setUp_->factor();
           return true;
         });
}

void Pipeline::tryPlan() {
  if (context_.options.pinsStrategy() || projections() != nullptr || inverse().traits().isDirect ||
      setUp_->planner().attempts().back().iterationsNeeded)
    return;
  const Matrix& b = system_->matrix();
  Panel y(b.columns().local(), 1), f(b.rows().local(), 1);
  for (int c = 0; c < y.rows(); ++c) y(c, 0) = 1 + noise(0, b.columnId(c));
  multiply(b, y, f);
  y.fill(0);
  const IterationOptions usual;
  const InnerSolve inner(context_.options.iteration, usual.tolerance, usual.maximumIterations);
  const ScaledAsGiven system(b, system_->goal());
  const CriterionPointer criterion =
      StoppingCriterion::create(system.judged(), f, y, context_.options.iteration);
  SolveState state(*criterion, std::move(y), nullptr);
  iterate(state, true, false);
}

void Pipeline::iterate(SolveState& state, bool mayChangePlan, bool isCorrection) {
  do {
    const int before = state.result.iterations;
    context_.log.during(Phase::Iterate, [&] {
      loop().solve(state, *width_, [&](int done, int left, const std::function<double()>& toGo) {
        constexpr int enoughForARate = 3;
        if (setUp_->isOld())
          return mayChangePlan && done >= enoughForARate &&
                 (toGo() >= left - 1 || setUp_->shouldRenew(toGo()));
        if (!setUp_->planner().isReviewDue(done)) return false;
        const Team::Checked mayAllocate(context_.team);
        const bool leaves = mayChangePlan && setUp_->planner().shouldLeave(done, left, toGo());
        context_.team.checkpoint();
        return leaves;
      });
    });
    // A correction's iterations say nothing of those that the next solve will need.
    setUp_->recordIterations(state.result.iterations - before, state.result.converged() && !isCorrection,
                             state.result.achieved);
  } while (mayChangePlan && recover(state));
}

bool Pipeline::recover(SolveState& state) {
  const Status status = state.result.status;
  if (status != Status::Stagnated && status != Status::Breakdown) return false;
  if (renew()) {
    state.returnToBest();
    return true;
  }
  // A step that the user set too long, or a tolerance below rounding, is not the blocks' fault.
  const IterationOptions& options = context_.options.iteration;
  const bool isUsersStep = options.method == Method::Stationary && options.relaxation > 0;
  if ((isUsersStep && status == Status::Breakdown) || state.isAtRounding()) return false;
  const Attempt::Outcome why = loop().gaveUpEarly() ? Attempt::TooSlow : Attempt::Stalled;
  if (why == Attempt::Stalled && inverse().traits().isDirect)
    estimator().probe().settleSuspicion(inverseAtHand(), 0);
  const int left = options.maximumIterations - state.result.iterations;
  if (!changeInverse([&] { return setUp_->recover(why, left); }) || setUp_->planner().isExhausted())
    return false;
  state.returnToBest();
  return true;
}

bool Pipeline::takeExactFactors(double priceToBeat) {
  if (renew()) return true;
  use_.needsMoreDigits = true;
  return changeInverse([&] { return setUp_->seekExactAnswer(priceToBeat); });
}

void Pipeline::refine(SolveState& state, Findings& findings) {
  const IterationOptions& options = context_.options.iteration;
  const Result& result = state.result;
  if (options.refinement == Refining::None || system_->goal() != Goal::Solution) return;
  Refinement refinement(state, options);
  const int unrefined = result.iterations;
  bool hasChangedInverse = false;
  const auto takesExactFactors = [&](double priceToBeat) {
    if (!takeExactFactors(priceToBeat)) return false;
    hasChangedInverse = true;
    refinement.startAgain();
    estimator().assess(state, inverseAtHand(), findings);
    return true;
  };
  while ((result.converged() || result.atRounding) && result.iterations < options.maximumIterations &&
         !context_.team.any(context_.log.stopRequested)) {
    const bool isSingular = singularity().isSingular();
    const bool isInexact = !isSingular && !singularity().isRegular();
    // An inverse that could not solve the probe will not find what x lacks either.
    if (isInexact && estimator().probe().isStuck(inverseAtHand()) && refinement.isPoor() &&
        takesExactFactors(HUGE_VAL))
      continue;
    const std::optional<Refinement::Correction> wanted = refinement.next(isSingular);
    if (!wanted) break;
    // Further rounds go on only until they have cost as much as exact factors would.
    const double spent = (result.iterations - unrefined) * setUp_->plan().cost.iteration;
    if (isInexact && refinement.rounds() > 2 && takesExactFactors(spent)) continue;
    use_.needsMoreDigits = use_.needsMoreDigits || isInexact;
    correct(state, refinement, *wanted);
    estimator().assess(state, inverseAtHand(), findings);
  }
  findings.resistsRefinement = (refinement.rounds() > 0 || hasChangedInverse) && refinement.isPoor();
}

void Pipeline::correct(SolveState& state, Refinement& refinement, const Refinement::Correction& wanted) {
  if (singularity().isRegular()) {
    context_.log.during(Phase::Iterate, [&] {
      state.recordIteration(state.result.achieved);
      state.throwIfFailed();
      refinement.add(inverseAtHand().apply(wanted.f), 0);
    });
    return setUp_->recordIterations(1, false, state.result.achieved);
  }
  IterationOptions& options = context_.options.iteration;
  // On a singular matrix a stall means only that b fits no better, so the correction gets a short try.
  const bool isSingular = singularity().isSingular();
  const int left = options.maximumIterations - state.result.iterations;
  const ScaledAsGiven system(system_->matrix(), system_->goal());
  JudgedSystem judged = system.judged();
  judged.isRegular = state.criterion().system().isRegular;
  Panel d(state.best().rows(), wanted.f.width());
  double reached = 0;
  {
    const InnerSolve inner(options, wanted.tolerance,
                           isSingular ? std::min(left, 2 * state.result.iterations + 1) : left);
    const CriterionPointer criterion = StoppingCriterion::create(judged, wanted.f, d, options);
    SolveState ofCorrection(*criterion, std::move(d),
                            [&state, start = state.result.achieved](int /*done*/, double value) {
                              state.recordIteration(start * value);
                              return !state.interrupt;
                            });
    iterate(ofCorrection, !isSingular, true);
    state.throwIfFailed();
    ofCorrection.finish();
    state.amplification = std::max(state.amplification, ofCorrection.amplification);
    reached = ofCorrection.result.achieved;
    d = ofCorrection.best().copy();
  }
  refinement.add(d, singularity().isRegular() ? 0 : reached);
}

InverseAtHand Pipeline::inverseAtHand() {
  const Cost& cost = setUp_->plan().cost;
  InverseAtHand atHand{inverse(),      generation_,    setUp_->verdict().inverseNorm, nullptr, cost.setUp,
                       cost.iteration, cost.iterations};
  // The published method spends no iterations on the estimate.
  if (context_.options.preset != Preset::Paper && context_.options.iteration.maximumIterations > 0)
    atHand.solve = [this](auto&&... arguments) { return probe(arguments...); };
  if (context_.options.reuse == Reuse::Auto && system_->hasKeptScaling()) atHand.lastProbe = &lastProbe_;
  return atHand;
}

Result Pipeline::probe(const JudgedSystem& judged, const Panel& b, Aim aim, Panel& x) {
  const int limit = setUp_->isOld() ? std::min(aim.limit, setUp_->iterationsLeftForOld()) : aim.limit;
  const InnerSolve inner(context_.options.iteration, aim.tolerance, limit);
  context_.options.iteration.test = aim.test;
  const CriterionPointer criterion = StoppingCriterion::create(judged, b, x, context_.options.iteration);
  // Now and then the monitor hears the user's last iteration again, so that it can stop a long probe.
  // A short one runs even after a stop, since an answer that has passed must not go unchecked.
  double least = HUGE_VAL;
  bool hasStalled = false;
  SolveState state(*criterion, std::move(x), [&](int done, double value) {
    constexpr double oneDigit = 0.1;
    least = std::min(least, value);
    hasStalled = hasStalled || (done == aim.stallsAfter && least > oneDigit);
    return !hasStalled && (done % 100 != 0 || context_.log.report(lastProgress_));
  });
  context_.log.during(Phase::Iterate, [&] { loop().probe(state, lastWidth_); });
  if (hasStalled && !state.result.converged()) state.result.status = Status::MaximumIterations;
  x = state.best().copy();
  return state.result;
}

Panel Pipeline::fitRoughly(const Panel& b, double tolerance) {
  const Matrix& scaled = system_->matrix();
  Panel x((system_->goal() == Goal::LeastSquares ? scaled.rows() : scaled.columns()).local(), 1);
  constexpr int usualLimit = 200;
  const int limit =
      std::max(usualLimit, inverse().traits().isDirect ? 0 : context_.options.iteration.maximumIterations);
  probe(system_->judged(), b, {tolerance, limit}, x);
  return x;
}

}  // namespace Cimmino::detail
