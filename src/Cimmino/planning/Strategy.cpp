#include "Cimmino/planning/Strategy.hpp"

#include "Cimmino/accuracy/Diagnosis.hpp"
#include "Cimmino/projection/ProjectionSum.hpp"

namespace Cimmino::detail {
namespace {

/// The paper's rule.
int paperBlockCount(Id rows) {
  constexpr Id large = 100'000, rowsPerBlock = 10'000;
  return static_cast<int>(divideUp(rows, rows < large ? rowsPerBlock : 2 * rowsPerBlock));
}

/// A multiple of the rank count, and at least 2.
int usualBlockCount(Id rows, Id ranks) {
  // In 3D, larger blocks lose in time per iteration what they gain in iterations, and take more memory.
  constexpr Id rowsPerBlock = 4000;
  return static_cast<int>(std::max<Id>(2, ranks * divideUp(rows, ranks * rowsPerBlock)));
}

}  // namespace

bool Situation::countIsOpen() const {
  return options.partition.blocks == 0 && options.preset != Preset::Paper &&
         options.partition.method != PartitionMethod::User && !options.pinsOneBlock();
}

bool Situation::blocksAreOpen() const {
  return countIsOpen() && !use.study && options.partition.method == PartitionMethod::Rip &&
         options.partition.backend != Backend::Scotch && options.projection.form == Form::Auto &&
         factorsAnyKind(options.projection.solver);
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
  const double tolerance = options.iteration.refinement == Refining::Full ? 0 : options.iteration.tolerance;
  return std::max(1.0, -std::log10(std::max(tolerance, rounding)));
}

bool Situation::residualMisleads() const {
  // A user who loosens the tolerance expects few digits anyway.
  const double tolerance = std::min(options.iteration.tolerance, IterationOptions().tolerance);
  return use.needsMoreDigits ||
         (facts.leastInverseNorm.isKnown() && facts.leastInverseNorm() * tolerance > doubtfulError);
}

bool Situation::mayRound() const {
  return !use.linearMap && facts.goal != Goal::NearestSolution && !residualMisleads();
}

double Situation::riskOfInexactAnswer() const { return residualMisleads() ? aboveAnyWork : negligibleWork; }

bool Situation::asksForFactoredBlocks() const {
  return options.projection.compression > 0 || options.projection.dropTolerance > 0 ||
         options.replication > 0;
}

bool Situation::hasJustAnalyzed(const Plan& plan) const {
  return !attempts.empty() && attempts.back().plan.isSameAs(plan) && attempts.back().analysis;
}

std::string Situation::solver() const {
  const auto needsLeaner = [](const Attempt& attempt) { return attempt.outcome == Attempt::TooBulky; };
  return std::any_of(attempts.begin(), attempts.end(), needsLeaner) ? "MUMPS" : options.projection.solver;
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

Outlook Strategy::outlook(const Plan& plan, const BlockGraph& /*graph*/, double /*meanInverseSquare*/,
                          const Situation& situation) const {
  Outlook outlook;
  outlook.mayEnlarge = false;
  outlook.oneAtATime = situation.facts.goal != Goal::Solution || plan.cost.furtherColumn >= 1;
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

bool Strategy::stillSuits(const Plan& plan, const Situation& situation) const {
  const ProjectionOptions& asked = situation.options.projection;
  const bool isLightByChoice =
      (plan.label.precision == Precision::Single && asked.precision == Precision::Auto) ||
      (plan.label.compression > 0 && asked.compression < 0);
  return !(situation.use.linearMap && isLightByChoice);
}

void Strategy::recordLabel(const Plan& plan, SolverOptions& used) {
  used.partition.blocks = plan.partition.blocks;
  used.replication = plan.replication;
  used.projection.dropTolerance = 0;
  used.projection.precision = plan.label.precision;
  used.projection.compression = plan.label.compression;
}

double Cost::iterationFor(const Use& use) const {
  // A preconditioner is applied about this many times as often as one solve would apply it.
  constexpr double usesOfALinearMap = 20;
  return iteration * (1 + furtherColumn * (use.rightHandSides - 1) + use.earlierSolves) *
         (use.linearMap ? usesOfALinearMap : 1);
}

void Plan::estimateMemory(const Load& load, const SolverOptions& options, double doubt) {
  // Unless the user has set a budget, the first rank may prepare in the memory of its idle neighbours.
  const double preparing = options.memoryBudget > 0 ? preparingMegabytes(footprint, load) : 0;
  const double solving = solvingMegabytes(footprint, load, std::max(width, options.iteration.blockSize));
  cost.megabytes = std::max(preparing, solving);
  cost.leastMegabytes = std::max(preparing, solving / doubt);
}

}  // namespace Cimmino::detail
