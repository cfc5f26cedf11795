#include "Cimmino/planning/Strategy.hpp"

#include "Cimmino/accuracy/Diagnosis.hpp"
#include "Cimmino/planning/BlockChoices.hpp"
#include "Cimmino/projection/ProjectionSum.hpp"

namespace Cimmino::detail {

bool Situation::countIsOpen() const {
  return options.partition.blocks == 0 && options.preset != Preset::Paper &&
         options.partition.method != PartitionMethod::User && !options.pinsOneBlock();
}

bool Situation::blocksAreOpen() const {
  return countIsOpen() && !use.study && options.partition.method == PartitionMethod::Rip &&
         options.partition.backend != Backend::Scotch && options.projection.form == Form::Auto &&
         allowsMumps(options.projection.solver);
}

int Situation::askedBlockCount() const {
  if (options.pinsOneBlock()) return 1;
  const auto rows = static_cast<Id>(facts.rows);
  const int asked = options.partition.blocks;
  const int count = asked > 0       ? asked
                    : countIsOpen() ? usualBlockCount(rows, facts.ranks)
                                    : paperBlockCount(rows);
  return static_cast<int>(std::min<Id>(rows, count));
}

double Situation::digitsWanted() const {
  constexpr double rounding = 1e-16;
  return std::max(1.0, -std::log10(std::max(options.iteration.tolerance, rounding)));
}

bool Situation::residualMisleads() const {
  // A user who loosens the tolerance expects few digits anyway.
  const double tolerance = std::min(options.iteration.tolerance, IterationOptions().tolerance);
  return facts.leastInverseNorm() * tolerance > doubtfulError;
}

bool Situation::mayRound() const {
  return !use.linearMap && facts.goal != Goal::NearestSolution && !residualMisleads();
}

double Situation::riskOfInexactAnswer() const {
  constexpr double aboveAnyWork = 1e18;
  return residualMisleads() ? aboveAnyWork : negligibleWork;
}

bool Situation::asksForFactoredBlocks() const {
  return options.projection.compression > 0 || options.projection.dropTolerance > 0 ||
         options.replication > 0;
}

bool Situation::hasJustAnalyzed(const Plan& plan) const {
  return !attempts.empty() && attempts.back().plan.isSameAs(plan) && attempts.back().analysis;
}

bool Situation::factorsWereTooWeak() const {
  return std::any_of(attempts.begin(), attempts.end(), [](const Attempt& attempt) {
    return attempt.plan.hasFactors && !attempt.plan.isTrial && attempt.hasFailed() &&
           attempt.outcome != Attempt::NoRoom;
  });
}

const Attempt* Situation::lastFailureOf(const Strategy* strategy) const {
  const auto found = std::find_if(attempts.rbegin(), attempts.rend(), [=](const Attempt& attempt) {
    return attempt.plan.strategy == strategy && attempt.hasFailed();
  });
  return found != attempts.rend() ? &*found : nullptr;
}

bool Strategy::isPinned(const SolverOptions& options) const {
  const std::vector<std::string> own = names();
  return !own.empty() && own.front() == options.strategy;
}

const char* Strategy::conflictWithOneBlock(const SolverOptions& options) {
  if (options.partition.blocks > 1) return "Partition/Number of Blocks";
  if (options.partition.method != PartitionMethod::Rip) return "Partition/Method";
  return options.replication > 0 ? "Partition/Replication" : nullptr;
}

const char* Strategy::conflictWithoutFactors(const SolverOptions& options) {
  if (options.projection.compression > 0) return "Projection/Compression";
  return options.projection.dropTolerance > 0 ? "Projection/Drop Tolerance" : nullptr;
}

Plan Strategy::newPlan(const Situation& situation, std::string method, const NamedMethod& usual) const {
  const SolverOptions& options = situation.options;
  Plan plan;
  plan.strategy = this;
  plan.method = std::move(method);
  plan.partition = options.partition;
  plan.partition.blocks = 1;
  plan.iteration.seed = options.partition.seed;
  plan.iteration.method = options.iteration.method == Method::Auto ? usual : blockCgMethod;
  if (options.iteration.method == Method::Stationary) {
    plan.iteration.method = stationaryMethod;
    // CG leaves its plateaus, but a stationary iteration only ever slows down.
    constexpr int reviewEvery = 1000, timesTheLimit = 100;
    const double hopeless = timesTheLimit * static_cast<double>(options.iteration.maximumIterations);
    plan.progress = {reviewEvery, HUGE_VAL, hopeless, hopeless};
  }
  return plan;
}

Assembly Strategy::projecting(const Matrix& b, const MakeBlocks& blocks,
                              std::vector<ProjectionRecipe> recipes) {
  auto sum = std::make_unique<ProjectionSum>(b, blocks, std::move(recipes));
  ProjectionSum* projections = sum.get();
  return {std::move(sum), projections};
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

void Strategy::recordLabel(const Plan& plan, SolverOptions& used) {
  used.partition.blocks = plan.partition.blocks;
  used.replication = plan.replication;
  used.projection.dropTolerance = 0;
  used.projection.precision = plan.label.precision;
  used.projection.compression = plan.label.compression;
}

}  // namespace Cimmino::detail
