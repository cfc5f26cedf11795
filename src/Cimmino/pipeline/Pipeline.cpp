#include "Cimmino/pipeline/Pipeline.hpp"

#include <Tpetra_MultiVector.hpp>
#include <Tpetra_RowMatrix.hpp>

#include "Cimmino/iteration/Stationary.hpp"
#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/pipeline/InnerSolve.hpp"
#include "Cimmino/pipeline/NoiseProbe.hpp"
#include "Cimmino/platform/Machine.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino::detail {

namespace {

void divideRows(const std::vector<double>& d, Panel& x) {
  std::vector<double> inverse(d.size());
  std::transform(d.begin(), d.end(), inverse.begin(), [](double factor) { return 1 / factor; });
  scaleRows(inverse.data(), x, x);
}

void estimateErrors(const StoppingCriterion& criterion,
                    const std::vector<StoppingCriterion::Iterate::Column>& columns, const Panel& x,
                    double inverseNorm, Result& result) {
  const std::vector<Norms> sizes = columnNorms(criterion.team(), x);
  for (int j = 0; j < x.width(); ++j) {
    const Rating& rating = columns[j].rating;
    const bool isExactlyZero = sizes[j].max == 0 && rating.value == 0;
    result.residuals[j] = rating.residual;
    result.residuals[j].errorEstimate =
        isExactlyZero ? 0 : ratio(criterion.likelyError(j, rating, inverseNorm), sizes[j].max);
  }
}

}  // namespace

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
    auto fresh = std::make_unique<ScaledSystem>(context_, task_, std::move(copy), print);
    context_.team.checkpoint();
    const bool analyzed = std::exchange(stage_, Stage::Nothing) == Stage::Analyzed;
    loop_.reset();
    use_.earlierSolves = 0;
    probedInverseNorm_ = 1;
    probedFor_ = HUGE_VAL;
    hasNullRow_.reset();
    system_ = std::move(fresh);
    if (analyzed && samePattern && setUp_->refresh(*system_)) {
      context_.team.checkpoint();
      stage_ = Stage::Analyzed;
    } else if (analyzed) {
      context_.log.note(samePattern
                            ? "the blocks did not suit the new values, so they were chosen again"
                            : "the matrix's pattern changed, so it was partitioned and analyzed again");
    }
  });
}

PanelMap Pipeline::lender() {
  const bool lends = other_ != nullptr && other_->isComputed() && other_->setUp().plan().lendsInverse;
  if (!lends || system_->goal() != Goal::Solution) return {};
  return [this](const Panel& f, Panel& y) {
    Panel b = f.copy();
    divideRows(system_->scaling().rows, b);
    y.assign(other_->applyTransposedMap(std::move(b), 0));
    divideRows(system_->scaling().columns, y);
  };
}

void Pipeline::startSetUp() {
  const bool keepsPartition = std::exchange(stage_, Stage::Nothing) == Stage::Partitioned;
  loop_.reset();
  if (keepsPartition) return setUp_->forgetPlan();
  setUp_.emplace(context_, *system_, use_, lender(),
                 other_ != nullptr && other_->isComputed() ? other_->setUp().megabytes() : 0);
}

void Pipeline::initialize() {
  stage_ = Stage::Nothing;
  load();
  startSetUp();
  setUp_->analyze();
  context_.team.checkpoint();
  stage_ = Stage::Analyzed;
}

bool Pipeline::changeBlocks(const std::function<bool()>& step) {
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
  changeBlocks([&] {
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
  if (!isLinear_) changeBlocks([&] { return setUp_->reconsider(); });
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

void Pipeline::check(const MultiVector& x, const MultiVector& b) const {
  system_->checkUnknowns(x, "X");
  system_->checkEquations(b, "B");
  system_->checkFinite(b, "the right-hand side");
  system_->checkFinite(x, "the initial guess");
}

RestartLoop& Pipeline::loop() {
  if (context_.team.any(!loop_)) {
    const Plan& plan = setUp_->plan();
    const double spare = setUp_->spareMegabytes();
    const Outlook outlook =
        plan.strategy->outlook(plan, setUp_->split().graph(), projections().summary().meanInverseSquare,
                               setUp_->planner().situation());
    IterationRecipe recipe = plan.iteration;
    plan.strategy->tuneIteration(recipe, setUp_->planner().situation());
    recipe.recycleMegabytes = std::min(recipe.recycleMegabytes, context_.team.min(spare) / 2);
    recipe.spareMegabytes = spare;
    RestartLoop& made = loop_.emplace(h_, projections(), context_.options.iteration, recipe);
    width_.emplace(projections().system(), context_.options.iteration, spare - made.recycler().megabytes(),
                   outlook);
  }
  return *loop_;
}

int Pipeline::chunkWidth(int columns) {
  use_.rightHandSides = columns;
  prepare();
  changeBlocks([&] { return setUp_->reconsider(); });
  context_.log.during(Phase::Iterate, [&] { loop(); });
  return divideUp(columns, divideUp(columns, width_->chunk()));
}

Result Pipeline::solve(Panel& x, const Panel& b, Findings& findings) {
  Log& log = context_.log;
  JudgedSystem judged = system_->judged(*context_.matrix);
  judged.isSingular = context_.options.iteration.test == StoppingTest::BackwardError && isSingular();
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
  const bool isSingular = this->isSingular();
  if (!result.converged()) findings.gaveUpEarly = loop().gaveUpEarly();
  // Extra columns help a probe as they helped the solve, but the columns of other right-hand sides do not.
  lastWidth_ = result.blockSize > x.width() ? result.blockSize : 1;
  result.conditionEstimate = inverseNormAfter(*state);
  estimateErrors(*criterion, state->bestColumns(), x, result.conditionEstimate, result);
  // An estimate between these bounds is too vague to warn of, and with factors at hand a better one is cheap.
  const double estimate = result.worst().errorEstimate;
  if (result.converged() && estimate > 1e-4 && estimate < 0.05 && system_->goal() == Goal::Solution &&
      !isSingular && setUp_->plan().split == Plan::Whole && setUp_->plan().recipe().isFactored()) {
    measureErrors(x, b, result);
    findings.errorIsMeasured = true;
  }
  if (isSingular) result.conditionEstimate = std::max(result.conditionEstimate, 1e16);
  log.statistics.recycledVectors = loop().recycler().vectors();

  findings.goal = system_->goal();
  findings.isSingular = findings.isSingular || isSingular;
  if (setUp_->dependentRow() >= 0) findings.dependentRow = system_->rowName(setUp_->dependentRow());
  findings.droppedGuess = findings.droppedGuess || state->droppedGuess;
  if (!result.converged()) {
    // On a singular matrix, x can grow until any residual looks like rounding.
    constexpr double beyondRounding = 1e-10;
    findings.isAtRounding = state->isAtRounding() && !(isSingular && result.achieved > beyondRounding);
    const Planner& planner = setUp_->planner();
    if (result.status != Status::MaximumIterations || planner.attempts().size() > 1)
      findings.advice = planner.plan().strategy->advice(planner.situation());
  }
  return result;
}

double Pipeline::inverseNormAfter(const SolveState& state) {
  const double seen = std::max(state.result.conditionEstimate, setUp_->facts().leastInverseNorm());
  // Of many solutions, the error is the distance to the nearest, to which the null space adds nothing.
  if (isSingular()) return isSingularByConstruction() ? std::min(seen, 1e6) : std::max(seen, 1e16);
  const bool needsProbe = state.result.converged() && state.result.iterations > 0 &&
                          system_->goal() != Goal::LeastSquares && !setUp_->hasCheckedWholeFactors() &&
                          context_.options.preset != Preset::Paper;
  if (!needsProbe) return std::max(seen, probedInverseNorm_);
  Result unit = state.result;
  estimateErrors(state.criterion(), state.bestColumns(), state.best(), 1, unit);
  const double harmful = 0.01 / unit.worst().errorEstimate;
  // A much looser answer than the last one that was probed is harmed by less, and may need a deeper probe.
  if (harmful < probedFor_ / 100) {
    const int limit = std::max(200, 2 * state.result.iterations);
    const bool isCheap = limit * setUp_->plan().cost.iteration < negligibleWork / 4;
    const ProbeSolve solve = [&](const JudgedSystem& judged, const Panel& f, double tolerance, Panel& y) {
      return probe(judged, f, tolerance, limit, y);
    };
    std::optional<double> found;
    context_.log.during(Phase::Iterate, [&] { found = probeWithNoise(*system_, harmful, isCheap, solve); });
    if (found) probedFor_ = harmful;
    probedInverseNorm_ = std::max(probedInverseNorm_, found.value_or(1));
  }
  return std::max(seen, probedInverseNorm_);
}

void Pipeline::measureErrors(const Panel& x, const Panel& b, Result& result) {
  Panel r = b.withWidth(b.width());
  system_->judged(*context_.matrix).multiply(x, r);
  axpby(1, b, -1, r);
  axpby(1, roundingNoise(*system_, x), 1, r);
  const std::vector<Norms> errors = columnNorms(context_.team, applyMap(std::move(r), 0, true));
  const std::vector<Norms> sizes = columnNorms(context_.team, x);
  // Light factors may see only a part of the error, so their figure cannot lower the estimate.
  const bool isExact = !projections().lastRecipe().factor.isLight();
  for (int j = 0; j < x.width(); ++j) {
    double& estimate = result.residuals[j].errorEstimate;
    estimate = std::max(ratio(errors[j].max, sizes[j].max), isExact ? 0 : estimate);
  }
}

bool Pipeline::isSingularByConstruction() {
  const bool isWhole = setUp_->hasCheckedWholeFactors();
  // Exact factors that passed their trial solve show that rounding only made the matrix look singular.
  const bool isRefuted = isWhole && !setUp_->foundDependentRows() && system_->goal() == Goal::Solution;
  if (!isRefuted && setUp_->facts().isPlainlySingular()) return true;
  if (system_->goal() != Goal::NearestSolution || !isWhole) return false;
  if (!hasNullRow_) {
    const Matrix& b = system_->matrix();
    const FittingMaps ofTranspose{b.rows(), system_->scaling().rows, b.columns().local(),
                                  system_->judged(*context_.matrix).multiplyTransposed,
                                  [this](const Panel& x, Panel& z) { z = applyTransposedMap(x.copy(), 0); }};
    hasNullRow_ = remainderOfNoise(ofTranspose, 0).isNullVector();
  }
  return *hasNullRow_;
}

Result Pipeline::probe(const JudgedSystem& judged, const Panel& b, double tolerance, int limit, Panel& x) {
  const InnerSolve inner(context_.options.iteration, tolerance, limit);
  const CriterionPointer criterion = StoppingCriterion::create(judged, b, x, context_.options.iteration);
  // Now and then the monitor hears the user's last iteration again, so that it can stop a long probe.
  SolveState state(*criterion, std::move(x), [&](int done, double /*value*/) {
    return done % 100 != 0 || context_.log.report(lastProgress_);
  });
  state.interrupt = context_.log.stopRequested;
  loop().probe(state, lastWidth_);
  x = state.best().copy();
  return state.result;
}

Panel Pipeline::fitRoughly(const Panel& b) {
  const Matrix& scaled = system_->matrix();
  Panel x((system_->goal() == Goal::LeastSquares ? scaled.rows() : scaled.columns()).local(), 1);
  const int limit =
      setUp_->hasCheckedWholeFactors() ? 200 : std::max(200, context_.options.iteration.maximumIterations);
  context_.log.during(Phase::Iterate, [&] { probe(system_->judged(*context_.matrix), b, 1e-7, limit, x); });
  return x;
}

void Pipeline::rate(const Panel& x, const Panel& b, double inverseNorm, Result& result) const {
  const JudgedSystem judged = system_->judged(*context_.matrix);
  const CriterionPointer criterion = StoppingCriterion::create(judged, b, x, context_.options.iteration);
  estimateErrors(*criterion, criterion->measure(x.copy()).columns, x, inverseNorm, result);
  if (inverseNorm > 1) result.conditionEstimate = inverseNorm;
}

bool Pipeline::isSingular() const {
  if (setUp_->foundDependentRows() || (setUp_->plan().isBorrowed && other_->setUp().foundDependentRows()))
    return true;
  if (system_->goal() == Goal::LeastSquares && system_->hasEmptyColumn()) return true;
  const bool isClearlyRegular =
      setUp_->hasCheckedWholeFactors() && setUp_->projections().summary().inverseNorm < 1e6;
  return !isClearlyRegular && setUp_->facts().isPlainlySingular();
}

double Pipeline::forecastSeconds(int ranks) {
  if (!setUp_) {
    load();
    startSetUp();
  }
  constexpr double secondsPerUnit = 1e-9;
  return secondsPerUnit * setUp_->planner().priceOn(ranks);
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
  if (!changeBlocks([&] { return setUp_->recover(why, left); }) || setUp_->planner().isExhausted())
    return false;
  state.returnToBest();
  return true;
}

Panel Pipeline::applyMap(Panel b, int steps, bool unscaled) {
  ProjectionSum& sum = projections();
  const double omega = steps > 0 ? loop().relaxation() : 1;
  scaleRows(system_->scaling().rows.data(), b, b);
  sum.reserve(b.width());
  Panel xi = sum.system().columnPanel(b.width());
  sum.sumMinimumNorm(sum.system().importRows(b), xi);
  Panel result(system_->matrix().columns().local(), b.width());
  sum.system().exportColumns(stationarySteps(sum, std::move(xi), steps, omega), result);
  sum.throwIfFailed();
  if (unscaled) scaleRows(system_->scaling().columns.data(), result, result);
  return result;
}

Panel Pipeline::applyTransposedMap(Panel b, int steps) {
  ProjectionSum& sum = projections();
  const double omega = steps > 0 ? loop().relaxation() : 1;
  scaleRows(system_->scaling().columns.data(), b, b);
  sum.reserve(b.width());
  Panel columns = sum.system().columnPanel(b.width());
  Panel rows = sum.system().rowPanel(b.width());
  Panel result(system_->matrix().rows().local(), b.width());
  context_.team.checkpoint();
  sum.system().importColumns(b, columns);
  sum.multipliers(stationarySteps(sum, std::move(columns), steps, omega), rows);
  sum.system().exportRows(std::move(rows), result);
  sum.throwIfFailed();
  scaleRows(system_->scaling().rows.data(), result, result);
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
