#include "Cimmino/pipeline/BlockSetUp.hpp"

#include "Cimmino/planning/Survey.hpp"
#include "Cimmino/platform/HeapReserve.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino::detail {

namespace {

std::string inWords(const Statistics::Attempt& a) {
  if (a.form == "Sweep" || a.method == "transposed factors") return a.method;
  return text(a.blocks == 1 ? "one block" : text(a.blocks, " blocks"), " (", a.form, ", ",
              lowered(a.precision), " precision",
              a.compression > 0 ? text(", compression ", a.compression) : "", ")");
}

}  // namespace

BlockSetUp::BlockSetUp(Context& context, const ScaledSystem& system, const Use& use, PanelMap lender,
                       double held)
    : context_(context), log_(context.log), system_(&system), use_(use), held_(system.team().max(held)) {
  whole_.borrowedInverse = std::move(lender);
  forgetPlan();
  if (const int asked = context.options.partition.blocks; asked > system.size()) {
    log_.note(
        text("the number of blocks was reduced from ", asked, " to the number of rows, ", system.size()));
  }
}

void BlockSetUp::measureFacts() {
  whole_.matrix = &system_->matrix();
  facts_ = survey(
      system_->matrix(), system_->scaling(), system_->goal(), [this] { return system_->symmetrize(whole_); },
      [this](bool aligned) { return system_->levels(aligned); });
  facts_.budget = context_.budget() - held_;
  facts_.canBorrow = static_cast<bool>(whole_.borrowedInverse);
}

void BlockSetUp::forgetPlan() {
  projections_.reset();
  measureFacts();
  planner_.emplace(context_.options, facts_, use_);
  left_.clear();
  iterations_ = 0;
  changedCourse_ = foundSingular_ = false;
  dependentRow_ = -1;
}

bool BlockSetUp::refresh(const ScaledSystem& system) {
  system_ = &system;
  measureFacts();
  const bool lostSymmetry = plan_.kind == Plan::OneBlock && whole_.isSymmetric && !facts_.isSymmetric();
  if (foundSingular_ || lostSymmetry || !planner_->suitsNewValues(plan_)) return false;
  projections_->refresh(system.matrix());
  return true;
}

void BlockSetUp::splitFor(Plan plan, bool rated) {
  log_.during(Phase::Partition, [&] {
    if (!split_ || !split_->serves(plan)) {
      split_.reset();
      split_.emplace(*system_, plan, context_, rated);
      isNewSplit_ = true;
    }
    if (plan.split == Plan::Partitioned) plan = planner_->withBlocks(std::move(plan), split_->graph());
    if (!split_->serves(plan)) split_.emplace(*system_, plan, context_, rated);
    plan.partition.blocks = split_->partition().blocks;
    plan_ = std::move(plan);
  });
  Statistics& s = log_.statistics;
  s.blocks = plan_.partition.blocks;
  s.interBlockInnerProduct = split_->graph().cut();
  s.rowImbalance = split_->graph().blocks() > 0 ? split_->graph().imbalance() : 0;
}

void BlockSetUp::partitionOnly() { splitFor(planner_->first(), true); }

void BlockSetUp::analyze() {
  std::optional<Plan> first;
  log_.during(Phase::Partition, [&] { first = planner_->first(); });
  analyzeFrom(std::move(*first));
}

void BlockSetUp::analyzeFrom(Plan plan) {
  for (std::optional<Plan> next = std::move(plan); next;) {
    projections_.reset();
    splitFor(std::move(*next), false);
    const Analysis analysis = analyzeBlocks();
    next = planner_->review(plan_, analysis);
    if (next && analysis.megabytes > facts_.budget)
      leave(text("would need ", std::ceil(analysis.megabytes), " MB on a rank, above the Memory Budget"),
            false, *next);
  }
  if (std::exchange(isNewSplit_, false) && plan_.kind != Plan::Borrowed) ++log_.statistics.partitions;
  recordStatistics();
}

Analysis BlockSetUp::analyzeBlocks() {
  const bool isWhole = plan_.kind == Plan::OneBlock || plan_.kind == Plan::Borrowed;
  log_.during(Phase::Partition, [&] {
    const bool isSymmetric =
        plan_.kind == Plan::OneBlock && plan_.recipe().factor.solver == "MUMPS" && facts_.isSymmetric();
    whole_.isSymmetric = isSymmetric;
    projections_.emplace(split_->distribute(*system_, plan_.replication), plan_.ladder,
                         isWhole ? &whole_ : nullptr);
  });
  log_.during(Phase::Factor, [&] {
    projections_->analyze();
    if (plan_.kind == Plan::Blocks && plan_.partition.blocks < context_.team.size())
      projections_->shareBlocks(split_->owners(context_.team));
  });
  if (context_.options.memoryBudget > 0) releaseFreeMemory();
  return forecast();
}

Analysis BlockSetUp::forecast() {
  // The scaled matrix, the blocks' rows where they have moved, and the matrices that the direct solver is
  // given.
  const DistributedBlocks& blocks = projections_->system();
  const double copies =
      (blocks.isInPlace() ? 0 : 1) + (plan_.kind == Plan::Blocks     ? 2
                                      : plan_.kind == Plan::OneBlock ? (whole_.isSymmetric ? 1 : 2)
                                                                     : 0);
  double entries = static_cast<double>(system_->matrix().local().entries());
  for (const auto& block : blocks.blocks()) entries += copies * static_cast<double>(block.matrix().entries());
  const Forecast factors = projections_->localForecast();
  // Maps, orders and trees, as measured. Of one block, MUMPS keeps the whole tree on every rank.
  const double byRow = plan_.kind == Plan::OneBlock ? 150 * facts_.rows
                       : plan_.kind == Plan::Blocks ? 350.0 * count(blocks.rowIds())
                                                    : 0;
  heldMegabytes_ = (12 * entries + byRow) / megabyte + factors.megabytes;
  const double vectors = BlockWidth::megabytesFor(blocks, std::max(1, context_.options.iteration.blockSize));
  const Team& team = context_.team;
  log_.statistics.forecastMegabytes = team.max(heldMegabytes_ + std::max(vectors, factors.passingMegabytes));
  return {team.sum(factors.flops), team.sum(factors.entries), log_.statistics.forecastMegabytes};
}

void BlockSetUp::factor() {
  for (;;) {
    const double spare = std::max(0.0, spareMegabytes() - projections_->localForecast().passingMegabytes);
    log_.during(Phase::Factor, [&] { projections_->factor(spare); });
    const ProjectionSum::Summary& found = projections_->summary();
    const ProjectionRecipe& rung = projections_->highestRung();
    if (plan_.kind == Plan::OneBlock || plan_.kind == Plan::Blocks) ++log_.statistics.factorizations;
    forecast();  // Forms may have changed.
    if (found.kind == Verdict::Sound) {
      foundSingular_ = foundSingular_ || found.hasDependentRows;
      dependentRow_ = std::max(dependentRow_, found.dependentRow);
      const FactorOptions& first = plan_.recipe().factor;
      if (first.isLight() && found.highestRung > 0 &&
          (rung.factor.precision != first.precision || rung.factor.compression != first.compression)) {
        log_.note(text(
            "the lightest factors were too inaccurate", plan_.kind == Plan::Blocks ? " for some blocks" : "",
            ", so they were made again ",
            rung.factor.isLight() ? "with tighter compression" : "in double precision, without compression"));
      }
      planner_->adopt(plan_);
      return recordStatistics();
    }
    const bool noRoom = found.kind == Verdict::NoRoom;
    const std::optional<Plan> next =
        planner_->next(plan_, {noRoom ? Setback::NoRoom : Setback::Inaccurate, found.highestRung});
    if (!next && noRoom) {
      throw InputError(text("accurate factors need more than the Memory Budget of ", context_.budget(),
                            " MB; raise it, or use more ranks or more blocks"));
    }
    if (!next)
      throw SingularError(
          "a block cannot be factored, so the matrix is singular to working precision; MUMPS can take such "
          "blocks");
    leave(noRoom ? "needed more than the Memory Budget for accurate factors"
                 : "could not be factored accurately",
          true, *next);
    analyzeFrom(*next);
  }
}

void BlockSetUp::leave(const std::string& why, bool withNote, const Plan& next) {
  Statistics::Attempt attempt = describe(plan_, projections_->highestRung(), whole_.isSymmetric);
  attempt.iterations = std::exchange(iterations_, 0);
  attempt.outcome = why;
  left_.push_back(attempt);
  changedCourse_ = true;
  if (withNote)
    log_.note(
        text(inWords(attempt), " ", why, ", so the solver went on with ",
             inWords(describe(next, next.recipe(), next.kind == Plan::OneBlock && facts_.isSymmetric()))));
}

bool BlockSetUp::reconsider() {
  const std::optional<Plan> next = planner_->reconsider(plan_);
  if (!next) return false;
  leave(use_.linearMap ? "did not suit a linear map"
                       : "would cost more than factors for these right-hand sides",
        false, *next);
  analyzeFrom(*next);
  factor();
  return true;
}

bool BlockSetUp::recover(Setback::Kind why) {
  const std::optional<Plan> next = planner_->next(plan_, {why, projections_->summary().highestRung});
  if (!next) return false;
  // Leaving sweeps is the usual course, and no news.
  leave(why == Setback::TooSlow ? "converged too slowly" : "stalled", plan_.kind != Plan::Sweeps, *next);
  analyzeFrom(*next);
  factor();
  return true;
}

void BlockSetUp::recordIterations(int iterations, bool converged) {
  iterations_ = static_cast<int>(std::min<Id>(Id{iterations_} + iterations, std::numeric_limits<int>::max()));
  if (converged) planner_->recordSolve(plan_, iterations);
  log_.statistics.plans = left_;
  log_.statistics.plans.push_back(describe(plan_, projections_->highestRung(), whole_.isSymmetric));
  log_.statistics.plans.back().iterations = iterations_;
  log_.statistics.plans.back().outcome = "in use";
}

bool BlockSetUp::recordChoices(SolverOptions& used) const {
  if (changedCourse_ || plan_.kind == Plan::Borrowed) return false;
  Planner::recordChoices(plan_, used);
  used.partition.backend = split_->backend();
  return true;
}

void BlockSetUp::recordStatistics() {
  recordIterations(0, false);
  if (plan_.kind == Plan::Borrowed) return;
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
