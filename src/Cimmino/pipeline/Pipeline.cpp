#include "Cimmino/pipeline/Pipeline.hpp"

#include <Tpetra_MultiVector.hpp>
#include <Tpetra_RowMatrix.hpp>

#include "Cimmino/iteration/IterationMethod.hpp"
#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/platform/Machine.hpp"

namespace Cimmino::detail {

Pipeline::Pipeline(Context& context, Task task, Pipeline* other)
    : context_(context), task_(task), other_(other) {}

void Pipeline::matrixChanged() { stage_ = stage_ >= Stage::Analyzed ? Stage::Analyzed : Stage::Nothing; }

void Pipeline::outdate(Redo redo) {
  if (redo == Redo::Nothing) return;
  loop_.reset();
  if (redo == Redo::Iteration) return;
  stage_ = redo == Redo::Factors && stage_ != Stage::Nothing ? Stage::Partitioned : Stage::Nothing;
  if (redo == Redo::Scaling) {
    setUp_.reset();
    system_.reset();
  }
}

void Pipeline::load() {
  context_.log.during(Phase::Scale, [&] {
    Matrix copy = fromTpetra(context_.team, *context_.matrix);
    const ScaledSystem::Fingerprint print(copy);
    const bool samePattern = system_ && system_->hasPatternOf(*context_.matrix, print);
    if (samePattern && system_->hasValuesOf(print)) return;

    Statistics& s = context_.log.statistics;
    s.rows = copy.rows().global() / (context_.isComplex() ? 2 : 1);
    s.columns = copy.columns().global() / (context_.isComplex() ? 2 : 1);
    s.entries = copy.globalEntries();
    matrixChanged();
    ScaledSystem fresh(context_, task_, std::move(copy), print);
    context_.team.checkpoint();
    const bool analyzed = std::exchange(stage_, Stage::Nothing) == Stage::Analyzed;
    loop_.reset();
    use_.earlierSolves = 0;
    system_ = std::move(fresh);
    if (analyzed && samePattern && setUp_->refresh()) {
      context_.team.checkpoint();
      stage_ = Stage::Analyzed;
    } else if (analyzed) {
      context_.log.note(samePattern
                            ? "the blocks did not suit the new values, so they were chosen again"
                            : "the matrix's pattern changed, so it was partitioned and analyzed again");
    }
  });
}

void Pipeline::startSetUp() {
  const bool keepsPartition = std::exchange(stage_, Stage::Nothing) == Stage::Partitioned;
  loop_.reset();
  if (keepsPartition) return setUp_->forgetPlan();
  setUp_.emplace(context_, *system_, use_,
                 other_ != nullptr && other_->isComputed() ? &*other_->setUp_ : nullptr);
}

void Pipeline::initialize() {
  stage_ = Stage::Nothing;
  load();
  startSetUp();
  setUp_->analyze();
  context_.team.checkpoint();
  stage_ = Stage::Analyzed;
}

bool Pipeline::changeInverse(const std::function<bool()>& step) {
  stage_ = Stage::Nothing;
  const bool changed = step();
  context_.team.checkpoint();
  stage_ = Stage::Factored;
  if (!changed) return false;
  ++generation_;
  loop_.reset();
  return true;
}

void Pipeline::compute() {
  load();
  if (isComputed()) return;
  if (stage_ != Stage::Analyzed) {
    startSetUp();
    setUp_->analyze();
  }
  isLinear_ = false;
  changeInverse([&] {
    setUp_->factor();
    return true;
  });
}

void Pipeline::prepare() {
  if (!isComputed()) compute();
}

void Pipeline::prepareLinearMap() {
  use_.linearMap = true;
  prepare();
  if (system_->goal() == Goal::LeastSquares)
    throw InputError(
        "least squares has no sum of projections on A's domain, and so no preconditioner; call solve()");
  if (!isLinear_) changeInverse([&] { return setUp_->reconsider(); });
  isLinear_ = true;
}

const RowSplit& Pipeline::partitioned() {
  if (stage_ != Stage::Factored) load();  // The matrix may have been replaced.
  if (stage_ == Stage::Nothing) {
    const bool wasStudy = std::exchange(use_.study, true);
    startSetUp();
    setUp_->partitionOnly();
    use_.study = wasStudy;
    stage_ = Stage::Partitioned;
  }
  return setUp_->split();
}

RestartLoop& Pipeline::loop() {
  if (context_.team.any(!loop_)) {
    const Plan& plan = setUp_->plan();
    const double spare = setUp_->spareMegabytes();
    const double meanInverseSquare = context_.team.sum(setUp_->verdict().inverseTrace) /
                                     context_.team.sum<double>(count(inverse().system().rowIds()));
    const Outlook outlook = plan.strategy->outlook(plan, setUp_->split().graph(), meanInverseSquare,
                                                   setUp_->planner().situation());
    IterationRecipe recipe = plan.iteration;
    plan.strategy->tuneIteration(recipe, setUp_->planner().situation());
    recipe.recycleMegabytes = std::min(recipe.recycleMegabytes, context_.team.min(spare) / 2);
    recipe.spareMegabytes = spare;
    RestartLoop& made = loop_.emplace(inverse(), h_.forIteration(), context_.options.iteration, recipe);
    width_.emplace(inverse().system(), context_.options.iteration, spare - made.recycler().megabytes(),
                   outlook);
  }
  return *loop_;
}

int Pipeline::chunkWidth(int columns) {
  use_.rightHandSides = columns;
  prepare();
  changeInverse([&] { return setUp_->reconsider(); });
  context_.log.during(Phase::Iterate, [&] { loop(); });
  return divideUp(columns, divideUp(columns, width_->chunk()));
}

Result Pipeline::solve(Panel& x, const Panel& b, Findings& findings) {
  Log& log = context_.log;
  JudgedSystem judged = system_->judged();
  judged.isSingular =
      context_.options.iteration.test == StoppingTest::BackwardError && singularity().isSingular();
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
  });
  do {
    const int before = state->result.iterations;
    log.during(Phase::Iterate, [&] {
      loop().solve(*state, *width_, [&](int done, int left, const std::function<double()>& toGo) {
        if (!setUp_->planner().isReviewDue(done)) return false;
        const Team::Checked mayAllocate(context_.team);
        const bool leaves = setUp_->planner().shouldLeave(done, left, toGo());
        context_.team.checkpoint();
        return leaves;
      });
    });
    setUp_->recordIterations(state->result.iterations - before, state->result.converged(),
                             state->result.achieved);
  } while (recover(*state));

  x = state->best().copy();
  Result result = state->result;
  if (result.iterations > 0) ++use_.earlierSolves;
  // Extra columns help a probe as they helped the solve, but the columns of other right-hand sides do not.
  lastWidth_ = result.blockSize > x.width() ? result.blockSize : 1;
  if (!result.converged()) {
    findings.gaveUpEarly = loop().gaveUpEarly();
    const Planner& planner = setUp_->planner();
    if (result.status != Status::MaximumIterations || planner.attempts().size() > 1)
      findings.advice = planner.plan().strategy->advice(planner.situation());
  }
  estimator().assess(*state, inverseAtHand(), result, findings);
  if (const Id row = singularity().dependentRow(); row >= 0) findings.dependentRow = system_->rowName(row);
  log.statistics.recycledVectors = loop().recycler().vectors();
  return result;
}

InverseAtHand Pipeline::inverseAtHand() {
  const auto apply = [this](Panel r, bool transposed) { return applyMap(std::move(r), transposed); };
  const ProbeSolve solve = [this](auto&&... arguments) { return probe(arguments...); };
  return {inverse().traits(), setUp_->verdict().inverseNorm, apply,
          context_.options.preset == Preset::Paper ? nullptr : solve, setUp_->plan().cost.iteration};
}

Result Pipeline::probe(const JudgedSystem& judged, const Panel& b, double tolerance, int limit, Panel& x) {
  const InnerSolve inner(context_.options.iteration, tolerance, limit);
  const CriterionPointer criterion = StoppingCriterion::create(judged, b, x, context_.options.iteration);
  // Now and then the monitor hears the user's last iteration again, so that it can stop a long probe.
  SolveState state(*criterion, std::move(x), [&](int done, double /*value*/) {
    return done % 100 != 0 || context_.log.report(lastProgress_);
  });
  state.interrupt = context_.log.stopRequested;
  context_.log.during(Phase::Iterate, [&] { loop().probe(state, lastWidth_); });
  x = state.best().copy();
  return state.result;
}

Panel Pipeline::fitRoughly(const Panel& b) {
  const Matrix& scaled = system_->matrix();
  Panel x((system_->goal() == Goal::LeastSquares ? scaled.rows() : scaled.columns()).local(), 1);
  constexpr int usualLimit = 200;
  const int limit =
      std::max(usualLimit, inverse().traits().isDirect ? 0 : context_.options.iteration.maximumIterations);
  probe(system_->judged(), b, 1e-7, limit, x);
  return x;
}

double Pipeline::forecastSeconds(int ranks) {
  if (!setUp_) {
    load();
    startSetUp();
  }
  return rates::secondsPerUnit * setUp_->planner().priceOn(ranks);
}

bool Pipeline::recover(SolveState& state) {
  const Status status = state.result.status;
  if (status != Status::Stagnated && status != Status::Breakdown) return false;
  // A step that the user set too long, or a tolerance below rounding, is not the blocks' fault.
  const IterationOptions& options = context_.options.iteration;
  const bool isUsersStep = options.method == Method::Stationary && options.relaxation > 0;
  if ((isUsersStep && status == Status::Breakdown) || state.isAtRounding()) return false;
  const Attempt::Outcome why = loop().gaveUpEarly() ? Attempt::TooSlow : Attempt::Stalled;
  const int left = options.maximumIterations - state.result.iterations;
  if (!changeInverse([&] { return setUp_->recover(why, left); }) || setUp_->planner().isExhausted())
    return false;
  state.returnToBest();
  return true;
}

Panel Pipeline::applyMap(Panel b, bool transposed, int steps, bool unscaled) {
  const Scaling& scaling = system_->scaling();
  const std::vector<double>& after = transposed ? scaling.rows : scaling.columns;
  const double omega = steps > 0 ? loop().relaxation() : 1;
  scaleRows((transposed ? scaling.columns : scaling.rows).data(), b, b);
  inverse().reserve(b.width());
  Panel result(count(after), b.width());
  const auto sweep = [&](Panel xi) {
    return stationarySteps(h_.forIteration().h, std::move(xi), steps, omega);
  };
  context_.team.checkpoint();
  inverse().solve(b, result, transposed, sweep);
  if (unscaled) scaleRows(after.data(), result, result);
  return result;
}

Teuchos::RCP<const Map> Pipeline::domainMap() const { return context_.matrix->getDomainMap(); }

void Pipeline::prepareOperator(const MultiVector& x, const MultiVector& y,
                               const std::function<void(const Layout&)>& then) {
  const BlasThreadLimit limit(blasThreads());
  context_.team.together([&] {
    prepareLinearMap();
    system_->checkUnknowns(x, "X");
    system_->checkUnknowns(y, "Y");
    if (x.getNumVectors() != y.getNumVectors())
      throw InputError("H's vectors must have equal numbers of columns");
    then(system_->matrix().columns());
  });
}

SolverOptions Pipeline::optionsUsed() const {
  SolverOptions used = context_.options;
  if (stage_ == Stage::Nothing || !setUp_->recordChoices(used) || !loop_) return used;
  width_->recordChoice(used.iteration);
  used.iteration.relaxation = loop_->chosenRelaxation();
  return used;
}

}  // namespace Cimmino::detail
