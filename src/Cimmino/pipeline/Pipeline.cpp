#include "Cimmino/pipeline/Pipeline.hpp"

#include <Tpetra_MultiVector.hpp>
#include <Tpetra_RowMatrix.hpp>

#include "Cimmino/iteration/IterationMethod.hpp"
#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/platform/Machine.hpp"
#include "Cimmino/platform/Text.hpp"
#include "Cimmino/platform/TrilinosCompat.hpp"

namespace Cimmino::detail {

Pipeline::Pipeline(Context& context, Task task, Neighbours neighbours)
    : context_(context), task_(task), neighbours_(std::move(neighbours)) {}

void Pipeline::matrixChanged() { stage_ = stage_ >= Stage::Analyzed ? Stage::Analyzed : Stage::Nothing; }

void Pipeline::outdate(Redo redo) {
  if (redo == Redo::Nothing) return;
  loop_.reset();
  if (redo == Redo::Iteration) return;
  stage_ = redo == Redo::Factors && stage_ != Stage::Nothing ? Stage::Partitioned : Stage::Nothing;
  if (redo == Redo::Scaling) {
    earlier_.clear();
    setUp_.reset();
    system_.reset();
  }
}

void Pipeline::load() {
  if (neighbours_.idle() > 0) {
    constexpr double bytesPerEntry = 48;  // Four copies, while the matrix is transposed and surveyed.
    const double needed = bytesPerEntry * static_cast<double>(localEntries(*context_.matrix)) / megabyte;
    if (context_.team.any(needed + neighbours_.idle() + neighbours_.needed() > context_.budget())) {
      if (task_.transposed) outdate(Redo::Scaling);  // It may have borrowed from them.
      neighbours_.release();
    }
  }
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
    ScaledSystem fresh(context_, task_, std::move(copy), print, samePattern ? &*system_ : nullptr);
    context_.team.checkpoint();
    const bool analyzed = std::exchange(stage_, Stage::Nothing) == Stage::Analyzed;
    loop_.reset();
    samePattern ? earlier_.valuesChanged() : earlier_.clear();
    use_.earlierSolves = 0;
    use_.needsMoreDigits = false;
    const bool hasSameGaps = samePattern && system_->hasEmptyLinesOf(fresh);
    if (!fresh.hasKeptScaling()) lastProbe_ = {};
    system_ = std::move(fresh);
    if (system_->wrongNullVectors() > 0 && !task_.transposed) {
      context_.log.note(text("the matrix does not annihilate ", system_->wrongNullVectors(),
                             " of the declared null vectors, which were therefore not used"));
    }
    if (analyzed && hasSameGaps && setUp_->refresh()) {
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
  earlier_.clear();
  if (keepsPartition) return setUp_->forgetPlan();
  setUp_.emplace(context_, *system_, use_, neighbours_);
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
    if (!setUp_->keepOldInverse()) setUp_->factor();
    return true;
  });
}

void Pipeline::prepare() {
  if (!isComputed()) compute();
}

void Pipeline::askForLinearMap(bool ofProjections) {
  use_.linearMap = true;
  if ((ofProjections || context_.options.sweeps > 0) && !std::exchange(use_.ofProjections, true))
    isLinear_ = false;
}

void Pipeline::prepareLinearMap(bool ofProjections) {
  const Use before = use_;
  askForLinearMap(ofProjections);
  try {
    prepare();
    system_->refuseEmptyLines();
    if (system_->goal() == Goal::LeastSquares)
      throw InputError(
          "least squares has no sum of projections on A's domain, and so no preconditioner; call solve()");
    if (!isLinear_) {
      changeInverse([&] { return setUp_->reconsider(); });
      tryPlan();
    }
  } catch (...) {
    // Solves need not suffer from the refusal.
    use_.linearMap = before.linearMap;
    use_.ofProjections = before.ofProjections;
    throw;
  }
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
    recipe.hasRoomForCycle = !context_.team.any(vectorMegabytes(loadOf(inverse().system()), 1) > spare);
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

double Pipeline::forecastSeconds(int ranks) {
  if (!setUp_) {
    load();
    startSetUp();
  }
  return rates::secondsPerUnit * setUp_->planner().priceOn(ranks);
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
  inverse().solve(b, result, transposed, steps > 0 ? sweep : std::function<Panel(Panel)>());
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
  if (system_) used.scalingEffort = system_->scalingEffort();
  if (stage_ == Stage::Nothing || !setUp_->recordChoices(used) || !loop_) return used;
  width_->recordChoice(used.iteration);
  used.iteration.relaxation = loop_->chosenRelaxation();
  return used;
}

}  // namespace Cimmino::detail
