#include "Cimmino/pipeline/BlockSetUp.hpp"

#include <array>

#include "Cimmino/planning/Survey.hpp"
#include "Cimmino/platform/HeapReserve.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino::detail {

namespace {

std::string inWords(const Plan& plan, const Statistics::Attempt& a) {
  if (!plan.recipe().isFactored()) return a.method;
  return text(a.blocks == 1 ? "one block" : text(a.blocks, " blocks"), " (", a.form, ", ",
              lowered(a.precision), " precision",
              a.compression > 0 ? text(", compression ", a.compression) : "", ")");
}

/// To leave a plan that has made no factors, or only tried some, is the usual course.
bool failureDeservesNote(const Plan& plan) {
  return (plan.recipe().isFactored() && !plan.isTrial) || plan.isBorrowed;
}

bool isGivenOneBlock(const Context& context) {
  if (context.options.partition.method != PartitionMethod::User) return false;
  const auto [least, most] = std::minmax_element(context.userBlocks.begin(), context.userBlocks.end());
  const bool isEmpty = context.userBlocks.empty();
  return context.team.min(isEmpty ? std::numeric_limits<int>::max() : *least) ==
         context.team.max(isEmpty ? -1 : *most);
}

}  // namespace

Statistics::Attempt describe(const Plan& plan, const ProjectionRecipe& recipe) {
  constexpr std::array forms{"Auto", "Augmented", "Gram", "Sweep", "LU", "LU"};
  Statistics::Attempt attempt;
  attempt.method = plan.method;
  attempt.blocks = plan.partition.blocks;
  attempt.form = recipe.make          ? recipe.formName
                 : plan.isSymmetrized ? "LDL^T"
                                      : forms[static_cast<int>(recipe.form)];
  attempt.precision = recipe.factor.precision == Precision::Single ? "Single" : "Double";
  attempt.compression = recipe.factor.compression;
  attempt.iteration = plan.iteration.method.name;
  return attempt;
}

BlockSetUp::BlockSetUp(Context& context, const ScaledSystem& system, const Use& use, PanelMap borrowedInverse,
                       double held)
    : context_(context),
      log_(context.log),
      system_(&system),
      use_(use),
      borrowedInverse_(std::move(borrowedInverse)),
      held_(system.team().max(held)) {
  forgetPlan();
  if (const int asked = context.options.partition.blocks; asked > system.size()) {
    log_.note(
        text("the number of blocks was reduced from ", asked, " to the number of rows, ", system.size()));
  }
}

void BlockSetUp::measureFacts() {
  whole_.matrix = &system_->matrix();
  whole_.scaling = &system_->scaling();
  facts_ = survey(
      system_->matrix(), system_->scaling(), system_->goal(), context_.options.partition.pairs,
      [this] { return system_->symmetrize(whole_); },
      [this](bool aligned) { return system_->levels(aligned); });
  facts_.budget = context_.budget() - held_;
  facts_.isGivenOneBlock = isGivenOneBlock(context_);
  facts_.borrowedInverse = borrowedInverse_;
}

void BlockSetUp::forgetPlan() {
  projections_.reset();
  measureFacts();
  planner_.emplace(context_.strategies, context_.options, facts_, use_);
  left_.clear();
  foundDependentRows_ = false;
  dependentRow_ = -1;
}

bool BlockSetUp::refresh(const ScaledSystem& system) {
  system_ = &system;
  measureFacts();
  if (foundDependentRows_ || !planner_->suitsNewValues()) return false;
  projections_->refresh(system.matrix());
  return true;
}

void BlockSetUp::splitRows(bool rated) {
  log_.during(Phase::Partition, [&] {
    if (!split_ || !split_->serves(plan())) {
      split_.reset();
      split_.emplace(*system_, plan(), context_, rated);
      isNewSplit_ = true;
    }
    planner_->setBlocks(split_->partition().blocks, split_->graph());
  });
  Statistics& s = log_.statistics;
  s.blocks = plan().partition.blocks;
  s.interBlockInnerProduct = split_->graph().cut();
  s.rowImbalance = split_->graph().blocks() > 0 ? split_->graph().imbalance() : 0;
}

void BlockSetUp::partitionOnly() {
  planner_->start();
  splitRows(true);
}

void BlockSetUp::analyze() {
  log_.during(Phase::Partition, [&] { planner_->start(); });
  analyzePlans();
}

void BlockSetUp::analyzePlans() {
  for (;;) {
    projections_.reset();
    splitRows(false);
    const Analysis analysis = analyzeBlocks();
    if (!planner_->afterAnalysis(analysis)) break;
    if (analysis.megabytes > facts_.budget)
      recordLeaving(
          text("would need ", std::ceil(analysis.megabytes), " MB on a rank, above the Memory Budget"),
          false);
  }
  if (std::exchange(isNewSplit_, false) && !plan().isBorrowed) ++log_.statistics.partitions;
  recordStatistics();
}

Analysis BlockSetUp::analyzeBlocks() {
  log_.during(Phase::Partition, [&] {
    whole_.isSymmetric = plan().isSymmetrized && facts_.isSymmetric();
    projections_.emplace(split_->distribute(*system_, plan().replication), plan().recipes,
                         plan().split == Plan::Whole ? &whole_ : nullptr);
  });
  log_.during(Phase::Factor, [&] {
    projections_->analyze();
    const bool hasSpareRanks =
        plan().split == Plan::Partitioned && plan().partition.blocks < context_.team.size();
    if (hasSpareRanks && plan().recipe().isFactored())
      projections_->shareBlocks(split_->owners(context_.team));
  });
  if (context_.options.memoryBudget > 0) releaseFreeMemory();
  return forecast();
}

Analysis BlockSetUp::forecast() {
  const DistributedBlocks& blocks = projections_->system();
  const Forecast factors = projections_->localForecast();
  Load load = loadOf(blocks);
  load.entries = static_cast<double>(system_->matrix().local().entries());
  load.globalRows = facts_.rows;
  load.factorMegabytes = factors.megabytes;
  load.passingMegabytes = factors.passingMegabytes;
  heldMegabytes_ = heldMegabytes(plan().footprint, load);

  const Team& team = context_.team;
  solver_ = factors.solver;
  team.broadcast(solver_);
  isSymmetric_ = team.any(factors.isSymmetric);
  log_.statistics.forecastMegabytes =
      team.max(solvingMegabytes(plan().footprint, load, std::max(1, context_.options.iteration.blockSize)));
  return {team.sum(factors.flops), team.sum(factors.entries), log_.statistics.forecastMegabytes};
}

void BlockSetUp::factor() {
  for (;;) {
    const double spare = std::max(0.0, spareMegabytes() - projections_->localForecast().passingMegabytes);
    log_.during(Phase::Factor, [&] { projections_->factor(spare); });
    const ProjectionSum::Summary& found = projections_->summary();
    if (plan().recipe().isFactored()) ++log_.statistics.factorizations;
    forecast();  // Forms may have changed.
    if (found.kind == Verdict::Sound) break;

    const bool noRoom = found.kind == Verdict::NoRoom;
    const bool deservesNote = failureDeservesNote(plan());
    if (!planner_->afterFailure(noRoom ? Attempt::NoRoom : Attempt::Inaccurate, found.lastRecipe,
                                context_.options.iteration.maximumIterations)) {
      if (!noRoom) {
        throw SingularError(
            "a block cannot be factored, so the matrix is singular to working precision; MUMPS can take such "
            "blocks");
      }
      throw InputError(text(
          "accurate factors need more than the Memory Budget of ", context_.budget(),
          " MB; raise it, or use more ranks or more blocks",
          context_.options.scratchFolder.empty() ? ", or name a Scratch Folder for factors on disk" : ""));
    }
    recordLeaving(noRoom ? "needed more than the Memory Budget" : "could not be set up accurately",
                  deservesNote);
    analyzePlans();
  }

  const ProjectionSum::Summary& found = projections_->summary();
  foundDependentRows_ = foundDependentRows_ || found.hasDependentRows;
  dependentRow_ = std::max(dependentRow_, found.dependentRow);
  const FactorOptions& first = plan().recipe().factor;
  const FactorOptions& used = projections_->lastRecipe().factor;
  if (plan().recipe().isFactored() &&
      (used.precision != first.precision || used.compression != first.compression)) {
    log_.note(text("the lightest factors were too inaccurate",
                   plan().partition.blocks > 1 ? " for some blocks" : "", ", so they were made again ",
                   used.isLight() ? "with tighter compression" : "in double precision, without compression"));
  }
  planner_->setReady(found.lastRecipe);
  recordStatistics();
}

bool BlockSetUp::reconsider() {
  const bool wasExhausted = planner_->isExhausted();
  if (!planner_->beforeSolve()) return false;
  recordLeaving(wasExhausted     ? "had failed on an earlier right-hand side"
                : use_.linearMap ? "did not suit a linear map"
                                 : "would cost more than another plan for these right-hand sides",
                false);
  analyzePlans();
  factor();
  return true;
}

bool BlockSetUp::recover(Attempt::Outcome why, int iterationsLeft) {
  const bool deservesNote = failureDeservesNote(plan());
  if (!planner_->afterFailure(why, projections_->summary().lastRecipe, iterationsLeft)) return false;
  recordLeaving(why == Attempt::TooSlow ? "converged too slowly" : "stalled", deservesNote);
  analyzePlans();
  factor();
  return true;
}

bool BlockSetUp::hasCheckedWholeFactors() const {
  return plan().partition.blocks == 1 && projections_->lastRecipe().trialSolves > 0;
}

Statistics::Attempt BlockSetUp::describeBlocks(const Attempt& attempt) const {
  Statistics::Attempt described = describe(attempt.plan, projections_->lastRecipe());
  described.iterations = attempt.iterations;
  described.solver = solver_;
  if (attempt.plan.split == Plan::Whole && !solver_.empty()) described.form = isSymmetric_ ? "LDL^T" : "LU";
  return described;
}

void BlockSetUp::recordLeaving(const std::string& why, bool withNote) {
  const Attempt& left = *(planner_->attempts().end() - 2);
  left_.push_back(describeBlocks(left));
  left_.back().outcome = why;
  if (!withNote) return;
  log_.note(text(inWords(left.plan, left_.back()), " ", why, ", so the solver went on with ",
                 inWords(plan(), describe(plan(), plan().recipe()))));
}

void BlockSetUp::recordIterations(int iterations, bool converged, double reached) {
  planner_->recordIterations(iterations, converged, reached);
  recordPlans();
}

void BlockSetUp::recordPlans() {
  log_.statistics.plans = left_;
  log_.statistics.plans.push_back(describeBlocks(planner_->attempts().back()));
  log_.statistics.plans.back().outcome = "in use";
}

bool BlockSetUp::recordChoices(SolverOptions& used) const {
  if (!left_.empty() || plan().isBorrowed) return false;
  plan().strategy->recordChoices(plan(), used);
  used.partition.backend = split_->backend();
  return true;
}

void BlockSetUp::recordStatistics() {
  recordPlans();
  if (plan().isBorrowed) return;
  const Team& team = context_.team;
  const DistributedBlocks& system = projections_->system();
  const Forecast forecast = projections_->localForecast();
  Statistics& s = log_.statistics;
  s.gramBlocks = projections_->blocksIn(Form::Gram);
  s.augmentedBlocks = projections_->blocksIn(Form::Augmented);
  s.sweepBlocks = projections_->blocksIn(Form::Sweep);
  s.ranksPerBlock = projections_->groupSizes(s.blocks);
  s.replicatedRows = team.sum(Id{count(system.rowIds())}) - system_->size();
  s.factorEntries = team.sum(forecast.entries);
  s.factorFlops = team.sum(forecast.flops);
  s.workImbalance = s.factorEntries > 0 ? team.max(forecast.entries) * team.size() / s.factorEntries - 1 : 0;
  s.messages = team.sum(Id{system.halo().messages()});
  s.messageValues = team.sum(system.halo().volume());
  s.mostMessages = team.max(system.halo().messages());
}

}  // namespace Cimmino::detail
