#include "Cimmino/pipeline/PlanSetUp.hpp"

#include "Cimmino/inverse/Inverses.hpp"
#include "Cimmino/partition/Subsystems.hpp"
#include "Cimmino/planning/Facts.hpp"
#include "Cimmino/platform/HeapReserve.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino::detail {
namespace {

std::string inWords(const Plan& plan, const Statistics::Attempt& a) {
  if (!plan.hasFactors) return a.method;
  return text(a.blocks == 1 ? "one block" : text(a.blocks, " blocks"), " (", a.form, ", ",
              lowered(a.precision), " precision",
              a.compression > 0 ? text(", compression ", a.compression) : "", ")");
}

double secondsOnPlans(const Statistics& s) {
  return s.partition.seconds + s.factor.seconds + s.iterate.seconds;
}

bool isGivenOneBlock(const Context& context) {
  if (context.options.partition.method != PartitionMethod::User) return false;
  const auto [least, most] = std::minmax_element(context.userBlocks.begin(), context.userBlocks.end());
  const bool isEmpty = context.userBlocks.empty();
  return context.team.min(isEmpty ? std::numeric_limits<int>::max() : *least) ==
         context.team.max(isEmpty ? -1 : *most);
}

}  // namespace

Statistics::Attempt describe(const Plan& plan, const Description& inverse) {
  Statistics::Attempt attempt;
  attempt.method = plan.method;
  attempt.blocks = plan.partition.blocks;
  attempt.form = inverse.form;
  attempt.precision = inverse.precision == Precision::Single ? "Single" : "Double";
  attempt.compression = inverse.compression;
  attempt.iteration = plan.iteration.method.name;
  return attempt;
}

PlanSetUp::PlanSetUp(Context& context, const ScaledSystem& system, const Use& use,
                     const Neighbours& neighbours)
    : context_(context), log_(context.log), system_(system), use_(use), neighbours_(neighbours) {
  const PlanSetUp* other = neighbours.lender();
  if (other != nullptr && other->plan().lendsInverse && system.goal() == Goal::Solution) {
    transposedFactors_ =
        transposeOf(*other->assembly_.inverse, other->verdict_, other->system_.scaling(), system.scaling());
  }
  forgetPlan();
  if (const int asked = context.options.partition.blocks; asked > system.size()) {
    log_.note(
        text("the number of blocks was reduced from ", asked, " to the number of rows, ", system.size()));
  }
}

void PlanSetUp::measureFacts() {
  const Matrix& b = system_.matrix();
  const bool isDeclared = !system_.hints().nullSpace.empty();
  singularity_.emplace(b, system_.scaling(), system_.goal(), system_.hasEmptyLine() || isDeclared);
  estimator_.emplace(b, system_.scaling(), system_.goal(), *singularity_);
  facts_ = survey(b, system_.scaling(), system_.goal(), context_.isComplex(), context_.budget(),
                  [this](bool aligned) { return system_.levels(aligned); });
  facts_.hints = &system_.hints();
  facts_.isPlainlySingular =
      Lazy<bool>::from([this, isDeclared] { return isDeclared || singularity_->showsInStructure(); });
  facts_.leastInverseNorm = Lazy<double>::from([this] { return estimator_->leastInverseNorm(); });
  facts_.subsystems = decltype(facts_.subsystems)::from([this, &b] {
    // The planner may ask while a plan that it is about to leave still holds its memory.
    const double held = assembly_.inverse
                            ? fullestMegabytes_
                            : preparingMegabytes({}, estimateLoad(facts_, facts_.fullestShare, 0));
    const double room = facts_.budget - neighbours_.idle() - held;
    // Where other strategies compete, their prices judge the subsystems, and no other cut is worth making.
    std::optional<BoundedRipGraph> rip;
    if (!hasRoomForSearch(b, room) && facts_.hasLongWeakLinks()) {
      log_.note(
          "the matrix seems to consist of weakly coupled subsystems, but the Memory Budget left no room to "
          "search for them");
    }
    auto found = findSubsystems(b, context_.options.partition, room,
                                planner_->situation().strategyIsOpen() ? nullptr : &rip);
    return found ? std::make_shared<const RatedPartition>(std::move(*found)) : nullptr;
  });
  facts_.budgetTaken = neighbours_.needed();
  facts_.budget = context_.budget() - facts_.budgetTaken;
  facts_.isGivenOneBlock = isGivenOneBlock(context_);
  facts_.transposedFactors = transposedFactors_;
}

void PlanSetUp::forgetPlan() {
  assembly_ = {};
  reusable_ = nullptr;
  measureFacts();
  planner_.emplace(context_.strategies, context_.options, facts_, use_);
  left_.clear();
  failuresToNote_.clear();
}

bool PlanSetUp::refresh() {
  const bool wasForDependentRows = singularity_->setUpMetDependentRows();
  measureFacts();
  valuesChanged_ = true;
  return !wasForDependentRows && planner_->suitsNewValues();
}

bool PlanSetUp::makeRoomFor(double megabytes) {
  if (!plan().hasOwnSetUp || neighbours_.idle() == 0 || megabytes + neighbours_.idle() <= facts_.budget)
    return false;
  facts_.transposedFactors = transposedFactors_ = nullptr;
  neighbours_.release();
  return true;
}

void PlanSetUp::splitRows(bool rated) {
  log_.during(Phase::Partition, [&] {
    if (!split_ || !split_->serves(plan())) {
      split_.reset();
      split_.emplace(system_, plan(), context_, rated);
      isNewSplit_ = true;
    }
    planner_->setBlocks(split_->partition().blocks, split_->graph());
  });
  Statistics& s = log_.statistics;
  s.blocks = plan().partition.blocks;
  s.interBlockInnerProduct = split_->graph().cut();
  s.rowImbalance = split_->graph().blocks() > 0 ? split_->graph().imbalance() : 0;
}

void PlanSetUp::partitionOnly() {
  planner_->start();
  splitRows(true);
}

void PlanSetUp::analyze() {
  log_.during(Phase::Partition, [&] { planner_->start(); });
  analyzePlans();
}

void PlanSetUp::analyzePlans() {
  for (;;) {
    assembly_ = {};
    reusable_ = nullptr;
    startOfGuess_ = secondsOnPlans(log_.statistics);
    makeRoomFor(plan().cost.megabytes);
    splitRows(false);
    log_.during(Phase::Partition, [&] {
      const MakeBlocks blocks = [this](const Matrix&) { return split_->distribute(plan().replication); };
      assembly_ = plan().strategy->build(plan(), planner_->situation(), system_.matrix(), blocks);
      if (plan().servesNewValues)
        assembly_.inverse = std::make_unique<Reusable>(system_.matrix(), std::move(assembly_.inverse));
    });
    valuesChanged_ = false;
    Forecast forecast;
    log_.during(Phase::Factor, [&] { forecast = assembly_.inverse->analyze(); });
    if (context_.options.memoryBudget > 0) releaseFreeMemory();
    const Analysis analysis = review(forecast);
    if (!planner_->afterAnalysis(analysis)) break;
    if (analysis.megabytes > facts_.budget)
      recordLeaving(
          text("would need ", std::ceil(analysis.megabytes), " MB on a rank, above the Memory Budget"),
          false);
  }
  if (std::exchange(isNewSplit_, false) && plan().hasOwnSetUp) ++log_.statistics.partitions;
  recordStatistics();
}

Analysis PlanSetUp::review(const Forecast& factors) {
  forecast_ = factors;
  Load load = loadOf(assembly_.inverse->system());
  load.entries = static_cast<double>(system_.matrix().local().entries());
  load.globalRows = facts_.rows;
  load.factorMegabytes = factors.megabytes;
  load.passingMegabytes = factors.passingMegabytes;
  heldMegabytes_ = heldMegabytes(plan().footprint, load);

  const Team& team = context_.team;
  solver_ = factors.solver;
  team.broadcast(solver_);
  description_ = plan().label;
  description_.ranksPerBlock.assign(plan().partition.blocks, team.max(factors.ranks));
  assembly_.inverse->describe(description_);
  fullestMegabytes_ = team.max(heldMegabytes_);
  peakMegabytes_ =
      team.max(solvingMegabytes(plan().footprint, load, std::max(1, context_.options.iteration.blockSize))) +
      (plan().hasOwnSetUp ? 0 : neighbours_.idle());
  log_.statistics.forecastMegabytes = peakMegabytes_;
  return {team.sum(factors.flops), team.sum(factors.entries), peakMegabytes_,
          !team.any(*factors.solver != '\0' && factors.solver != std::string("MUMPS"))};
}

void PlanSetUp::factor() {
  for (;;) {
    makeRoomFor(peakMegabytes_);
    const double allowed = forecast_.megabytes + std::max(0.0, spareMegabytes() - forecast_.passingMegabytes);
    log_.during(Phase::Factor,
                [&] { verdict_ = assembly_.inverse->factor(allowed, std::exchange(valuesChanged_, false)); });
    if (plan().hasFactors) ++log_.statistics.factorizations;
    review(verdict_.revised.value_or(forecast_));
    if (verdict_.kind == Verdict::Sound) break;

    const bool noRoom = verdict_.kind == Verdict::NoRoom;
    if (noRoom && makeRoomFor(HUGE_VAL)) {
      analyzePlans();
      continue;
    }
    const bool deservesNote = !plan().isTrial;
    if (!planner_->afterFailure(noRoom ? Attempt::NoRoom : Attempt::Inaccurate, verdict_.recipe,
                                context_.options.iteration.maximumIterations)) {
      if (!noRoom) {
        const char* wayOut = "; leave Strategy and Projection/Solver at Auto";
        if (singularity_->isSingular())
          throw SingularError(text("the matrix is singular, and a block cannot be factored", wayOut));
        throw InputError(text("a block cannot be factored accurately", wayOut));
      }
      throw InputError(text("accurate factors need more than the Memory Budget of ", context_.budget(),
                            " MB; ",
                            planner_->waysToMoreMemory(true, std::max(peakMegabytes_, facts_.budget))));
    }
    recordLeaving(noRoom ? "needed more than the Memory Budget" : "could not be set up accurately",
                  deservesNote);
    analyzePlans();
  }

  for (const std::string& failure : std::exchange(failuresToNote_, {}))
    log_.note(
        text(failure, ", so the solver went on with ", inWords(plan(), describe(plan(), plan().label))));
  singularity_->recordSetUp(verdict_, assembly_.inverse->traits());
  if (description_.precision != plan().label.precision ||
      description_.compression != plan().label.compression) {
    const bool isLight = description_.precision == Precision::Single || description_.compression > 0;
    log_.note(text("the lightest factors were too inaccurate",
                   plan().partition.blocks > 1 ? " for some blocks" : "", ", so they were made again ",
                   isLight ? "with tighter compression" : "in double precision, without compression"));
  }
  planner_->setReady(verdict_.recipe);
  recordStatistics();
  if (reusable_ == nullptr) renewal_ = Renewal(plan().cost, assembly_.inverse->traits().isDirect);
  reusable_ = dynamic_cast<Reusable*>(assembly_.inverse.get());
  if (reusable_ != nullptr) reusable_->takeUses();
  renewal_.recordRenewal();
}

bool PlanSetUp::mayUseOldInverse() const {
  // A tight limit on the iterations was meant for fresh factors.
  return context_.options.reuse == Reuse::Auto && !use_.linearMap &&
         context_.options.iteration.maximumIterations > renewal_.mostUses() / 2;
}

bool PlanSetUp::keepOldInverse() {
  if (reusable_ == nullptr || !valuesChanged_ || !mayUseOldInverse() || !system_.hasKeptScaling() ||
      verdict_.hasNullSpace || verdict_.hasNullVector)
    return false;
  const bool hasRoom =
      !context_.team.any(2 * vectorMegabytes(loadOf(reusable_->system()), 1) > spareMegabytes());
  if (!hasRoom || !renewal_.keepsForNewValues()) return false;
  reusable_->keepForNewValues();
  // The old trial still hints at the size of the inverse, but proves nothing of the new values.
  verdict_.isTried = false;
  singularity_->recordSetUp(verdict_, reusable_->traits());
  return true;
}

bool PlanSetUp::isOld() const { return reusable_ != nullptr && reusable_->isOld(); }

bool PlanSetUp::shouldRenew(double toGo) const { return renewal_.isDueWithin(reusable_->uses(), toGo); }

int PlanSetUp::iterationsLeftForOld() const {
  return static_cast<int>(std::max(1.0, renewal_.mostUses() - reusable_->uses()));
}

void PlanSetUp::recordSolve() {
  if (reusable_ != nullptr) renewal_.recordSolve(reusable_->takeUses(), isOld());
}

bool PlanSetUp::reconsider() {
  makeRoomFor(peakMegabytes_);
  const bool wasExhausted = planner_->isExhausted();
  if (!planner_->beforeSolve()) {
    const bool renews = isOld() && (!mayUseOldInverse() || renewal_.isDue());
    if (renews) factor();
    return renews;
  }
  recordLeaving(wasExhausted     ? "had failed on an earlier right-hand side"
                : use_.linearMap ? "did not suit a linear map"
                                 : "would cost more than another plan for these right-hand sides",
                false);
  analyzePlans();
  factor();
  return true;
}

bool PlanSetUp::recover(Attempt::Outcome why, int iterationsLeft) {
  const bool deservesNote = !plan().isTrial;
  if (why == Attempt::Stalled && singularity_->isSingular()) facts_.isPlainlySingular = true;
  if (!planner_->afterFailure(why, verdict_.recipe, iterationsLeft)) return false;
  recordLeaving(why == Attempt::TooSlow ? "converged too slowly" : "stalled", deservesNote);
  analyzePlans();
  factor();
  return true;
}

bool PlanSetUp::seekExactAnswer(double priceToBeat) {
  if (!planner_->seekExactAnswer(priceToBeat)) return false;
  recordLeaving("could not make x accurate enough", false);
  analyzePlans();
  factor();
  return true;
}

Statistics::Attempt PlanSetUp::describeInverse(const Attempt& attempt) const {
  Statistics::Attempt described = describe(attempt.plan, description_);
  described.iterations = attempt.iterations;
  described.solver = solver_;
  return described;
}

void PlanSetUp::recordLeaving(const std::string& why, bool withNote) {
  const Attempt& left = *(planner_->attempts().end() - 2);
  left_.push_back(describeInverse(left));
  left_.back().outcome = why;
  if (startOfGuess_) log_.statistics.abandonedSeconds += secondsOnPlans(log_.statistics) - *startOfGuess_;
  if (withNote) failuresToNote_.push_back(text(inWords(left.plan, left_.back()), " ", why));
}

void PlanSetUp::recordIterations(int iterations, bool converged, double reached) {
  // An old inverse's iterations say nothing of the plan.
  planner_->recordIterations(iterations, converged && !isOld(), reached);
  if (converged) startOfGuess_.reset();
  recordPlans();
}

void PlanSetUp::recordPlans() {
  log_.statistics.plans = left_;
  log_.statistics.plans.push_back(describeInverse(planner_->attempts().back()));
  log_.statistics.plans.back().outcome = "in use";
}

bool PlanSetUp::recordChoices(SolverOptions& used) const {
  if (!left_.empty() || !plan().hasOwnSetUp) return false;
  plan().strategy->recordChoices(plan(), used);
  used.partition.backend = split_->backend();
  return true;
}

void PlanSetUp::recordStatistics() {
  recordPlans();
  if (!plan().hasOwnSetUp) return;
  const Team& team = context_.team;
  const DistributedBlocks& system = assembly_.inverse->system();
  Statistics& s = log_.statistics;
  s.gramBlocks = description_.gramBlocks;
  s.augmentedBlocks = description_.augmentedBlocks;
  s.sweepBlocks = description_.sweepBlocks;
  s.ranksPerBlock = description_.ranksPerBlock;
  s.replicatedRows = team.sum(Id{count(system.rowIds())}) - system_.size();
  s.factorEntries = team.sum(forecast_.entries);
  s.factorFlops = team.sum(forecast_.flops);
  s.workImbalance = s.factorEntries > 0 ? team.max(forecast_.entries) * team.size() / s.factorEntries - 1 : 0;
  s.messages = team.sum(Id{system.halo().messages()});
  s.messageValues = team.sum(system.halo().volume());
  s.mostMessages = team.max(system.halo().messages());
}

}  // namespace Cimmino::detail
