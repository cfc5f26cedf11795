#include "Cimmino/planning/Strategy.hpp"

#include "Cimmino/planning/BlockChoices.hpp"

namespace Cimmino::detail {

bool Situation::countIsOpen() const {
  return options.partition.blocks == 0 && options.preset != Preset::Paper &&
         options.partition.method != PartitionMethod::User && options.strategy != StrategyChoice::OneBlock;
}

bool Situation::blocksAreOpen() const {
  return countIsOpen() && !use.study && options.partition.method == PartitionMethod::Rip &&
         options.partition.backend != Backend::Scotch && options.projection.form == Form::Auto &&
         allowsMumps(options.projection.solver);
}

int Situation::askedBlockCount() const {
  if (options.strategy == StrategyChoice::OneBlock) return 1;
  const auto rows = static_cast<Id>(facts.rows);
  const int asked = options.partition.blocks;
  const int count = asked > 0       ? asked
                    : countIsOpen() ? usualBlockCount(rows, facts.ranks)
                                    : paperBlockCount(rows);
  return static_cast<int>(std::min<Id>(rows, count));
}

double Situation::digitsWanted() const {
  return std::max(1.0, -std::log10(std::max(options.iteration.tolerance, 1e-16)));
}

bool Situation::residualMisleads() const {
  return facts.leastInverseNorm() * std::min(options.iteration.tolerance, 1e-8) > 1e-3;
}

bool Situation::mayRound() const {
  return !use.linearMap && facts.goal != Goal::NearestSolution && !residualMisleads();
}

double Situation::riskOfInexactAnswer() const {
  constexpr double aboveAnyWork = 1e18;
  return residualMisleads() ? aboveAnyWork : negligibleWork;
}

bool Situation::hasJustAnalyzed(const Plan& plan) const {
  return !attempts.empty() && attempts.back().plan.isSameAs(plan) && attempts.back().analysis;
}

bool Situation::factorsWereTooWeak() const {
  return std::any_of(attempts.begin(), attempts.end(), [](const Attempt& attempt) {
    return attempt.recipe().isFactored() && !attempt.plan.isTrial && attempt.hasFailed() &&
           attempt.outcome != Attempt::NoRoom;
  });
}

const Attempt* Situation::lastFailureOf(const Strategy* strategy) const {
  const auto found = std::find_if(attempts.rbegin(), attempts.rend(), [=](const Attempt& attempt) {
    return attempt.plan.strategy == strategy && attempt.hasFailed();
  });
  return found != attempts.rend() ? &*found : nullptr;
}

Plan Strategy::newPlan(const Situation& situation, std::string method, std::string variant) const {
  const SolverOptions& options = situation.options;
  Plan plan;
  plan.strategy = this;
  plan.method = std::move(method);
  plan.variant = std::move(variant);
  plan.partition = options.partition;
  plan.iteration.seed = options.partition.seed;
  plan.iteration.method = options.iteration.method == Method::Stationary ? stationaryMethod : blockCgMethod;
  // CG leaves its plateaus, but a stationary iteration only ever slows down.
  if (options.iteration.method == Method::Stationary) {
    const double hopeless = 100.0 * options.iteration.maximumIterations;
    plan.progress = {1000, HUGE_VAL, hopeless, hopeless};
  }
  return plan;
}

Outlook Strategy::outlook(const Plan& /*plan*/, const BlockGraph& /*graph*/, double /*meanInverseSquare*/,
                          const Situation& situation) const {
  Outlook outlook;
  outlook.mayEnlarge = false;
  outlook.oneAtATime = situation.facts.goal != Goal::Solution;
  return outlook;
}

Outlook Strategy::outlookOfBlocks(const Plan& plan, const Situation& situation) {
  const IterationOptions& asked = situation.options.iteration;
  Outlook outlook;
  outlook.isWide = plan.width > 1;
  outlook.oneAtATime =
      situation.facts.goal != Goal::Solution || (asked.blockSize == 0 && situation.facts.isPlainlySingular());
  outlook.mayEnlarge = !outlook.oneAtATime && asked.method != Method::Stationary;
  return outlook;
}

void Strategy::recordRecipe(const Plan& plan, SolverOptions& used) {
  used.partition.blocks = plan.partition.blocks;
  used.replication = plan.replication;
  used.projection.dropTolerance = plan.recipe().dropTolerance;
  used.projection.precision = plan.recipe().factor.precision;
  used.projection.compression = plan.recipe().factor.compression;
}

}  // namespace Cimmino::detail
