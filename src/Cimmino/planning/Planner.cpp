#include "Cimmino/planning/Planner.hpp"

#include "Cimmino/planning/BlockLevers.hpp"
#include "Cimmino/planning/Ladders.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino::detail {

namespace {

/// Below this work, about a fiftieth of a second, nobody gains from a cheaper answer than the exact one.
constexpr double unnoticedWork = 2e7;
/// Sweeps are believed to need at most this many times their iterations so far. A wrong first guess so wastes
/// the inverse of it, as a share of the price of factors.
constexpr double credit = 10;
/// Smaller blocks save no more memory.
constexpr double smallestBlock = 64;
/// On 3D waves, blocks of 4,000 rows take as long as sweeps with extra columns, and these several times as
/// long.
constexpr double weakBlock = 1000;

/// Orders kinds of factor by their memory.
int weightOf(const FactorOptions& factor) {
  return (factor.precision == Precision::Single ? 0 : 2) + (factor.compression > 0 ? 0 : 1);
}

bool isCheaper(const Plan& a, const Plan& b) { return a.cost.work() < b.cost.work(); }

}  // namespace

Planner::Planner(const SolverOptions& options, const Facts& facts, const Use& use)
    : options_(options), facts_(facts), use_(use), model_(facts, use) {
  if (options.partition.backend == Backend::Scotch) fewestBlocks_ = std::max(2, facts.ranks);
}

bool Planner::countIsOpen() const {
  return options_.partition.blocks == 0 && options_.preset != Preset::Paper &&
         options_.partition.method != PartitionMethod::User;
}

bool Planner::kindIsOpen() const {
  return countIsOpen() && !use_.study && options_.partition.method == PartitionMethod::Rip &&
         options_.partition.backend != Backend::Scotch && options_.projection.form == Form::Auto &&
         options_.projection.solver == "MUMPS";
}

bool Planner::maySweep() const {
  const bool asksForFactors = options_.projection.compression > 0 || options_.projection.dropTolerance > 0 ||
                              options_.replication > 0;
  return kindIsOpen() && !asksForFactors && options_.iteration.method == Method::BlockCg;
}

bool Planner::mayBeOneBlock() const {
  const bool isAsked = askedBlockCount() == 1 && options_.partition.method != PartitionMethod::User;
  return facts_.goal == Goal::Solution && options_.projection.form == Form::Auto &&
         (isAsked || (countIsOpen() && fewestBlocks_ == 1));
}

/// Only an outer correction makes up for light projections, and it cannot bring an iterate back to the
/// nearest solution.
bool Planner::mayBeLight() const {
  return !use_.linearMap && facts_.goal != Goal::NearestSolution && !residualMisleads();
}

/// Whether an x that barely passes may have few correct digits. Exact factors go far beyond the tolerance.
bool Planner::residualMisleads() const {
  return facts_.leastInverseNorm() * std::min(options_.iteration.tolerance, 1e-8) > 1e-3;
}

/// The analysis has the last word, so an estimate gets the benefit of the doubt, if the analysis itself
/// fits. Without a given budget, the first rank may use its neighbours' idle shares for that.
bool Planner::fits(const Plan& plan) const {
  if (plan.kind == Plan::OneBlock && options_.memoryBudget > 0 && model_.analysisMegabytes() > facts_.budget)
    return false;
  return plan.cost.megabytes <= (plan.kind == Plan::Sweeps ? 1 : 1.5) * facts_.budget;
}

int Planner::askedBlockCount() const {
  const auto rows = static_cast<Id>(facts_.rows);
  const int asked = options_.partition.blocks;
  return static_cast<int>(std::min<Id>(rows, asked > 0       ? asked
                                             : countIsOpen() ? usualBlockCount(rows, facts_.ranks)
                                                             : paperBlockCount(rows)));
}

double Planner::expectedSweeps(Conditioning conditioning) const {
  const double digits = std::max(1.0, -std::log10(std::max(options_.iteration.tolerance, 1e-16)));
  return seenSweeps_.value_or(digits * (conditioning == Conditioning::Good   ? 3
                                        : conditioning == Conditioning::Fair ? 10
                                                                             : 35));
}

Plan Planner::sweeps(bool isWide) const {
  Plan plan{Plan::Sweeps, Plan::Partitioned, options_.partition, std::max(0.0, options_.replication), {}, {}};
  plan.partition.blocks =
      countIsOpen() ? static_cast<int>(std::min<double>(facts_.ranks, facts_.rows)) : askedBlockCount();
  const bool isOneARank = countIsOpen() || (facts_.ranks == 1 && plan.partition.blocks == 1);
  if (isOneARank && plan.partition.method == PartitionMethod::Rip && plan.replication == 0) {
    plan.split = facts_.isScattered() ? Plan::Reordered : Plan::InPlace;
  }
  plan.isWide = isWide;
  // Rounded entries would make block CG restart, and lose the slow modes that it has found.
  const Precision asked = options_.projection.precision;
  plan.ladder = sweepLadder(options_.projection,
                            asked != Precision::Auto  ? asked
                            : mayBeLight() && !isWide ? Precision::Single
                                                      : Precision::Double,
                            facts_.entries / std::max(facts_.rows, facts_.columns));
  plan.cost = model_.sweeps(plan);
  plan.cost.iterations = expectedSweeps(Conditioning::Poor);
  return plan;
}

Plan Planner::oneBlock(Precision precision, double compression) const {
  ProjectionRecipe recipe;
  recipe.factor = {options_.projection.solver, precision, compression};
  recipe.dissect =
      recipe.factor.solver == "MUMPS" && dissects_.value_or(facts_.isAligned() && model_.repaysDissection());
  recipe.matchColumns = recipe.dissect && !facts_.isAligned() && !facts_.isSymmetric();
  Plan plan{Plan::OneBlock,         Plan::InPlace,          options_.partition, 0,
            oneBlockLadder(recipe), model_.oneBlock(recipe)};
  plan.partition.blocks = 1;
  return plan;
}

std::vector<Plan> Planner::oneBlockPlans() const {
  const ProjectionOptions& asked = options_.projection;
  if (asked.solver != "MUMPS") return {oneBlock(Precision::Double, 0)};
  std::vector<Plan> plans;
  for (const Precision precision : {Precision::Double, Precision::Single}) {
    const bool isSingle = precision == Precision::Single;
    if (asked.precision == Precision::Auto ? isSingle && !mayBeLight() : precision != asked.precision)
      continue;
    plans.push_back(oneBlock(precision, std::max(0.0, asked.compression)));
    if (asked.compression < 0 && mayBeLight() && model_.repaysCompression() &&
        (isSingle || asked.precision == Precision::Double)) {
      plans.push_back(oneBlock(precision, usualCompression));
    }
  }
  return plans;
}

Plan Planner::blocks(int count) const {
  const ProjectionOptions& asked = options_.projection;
  FactorOptions factor{asked.solver};
  if (asked.solver == "MUMPS") {
    // Where memory is what limits the blocks, light factors buy larger ones.
    const bool isCramped = kindIsOpen() && count > 1 && mayBeLight();
    factor.precision = asked.precision != Precision::Auto ? asked.precision
                       : isCramped                        ? Precision::Single
                                                          : Precision::Double;
    factor.compression = std::max(0.0, asked.compression);
  }
  // Dependent columns are usual in least squares, and a large augmented system with them fills without bound.
  const bool keepsGram = facts_.goal == Goal::LeastSquares && asked.form == Form::Auto &&
                         model_.blocks(count, factor).setUp > unnoticedWork;
  Plan plan{Plan::Blocks,
            Plan::Partitioned,
            options_.partition,
            0,
            blocksLadder(keepsGram ? Form::Gram : asked.form, factor, asked.dropTolerance),
            {}};
  plan.partition.blocks = count;
  if (kindIsOpen()) plan.cost = model_.blocks(count, factor);
  return plan;
}

std::optional<Plan> Planner::largestBlocks() const {
  const int fewest = std::max({2, facts_.ranks, fewestBlocks_});
  for (int count = fewest; count <= mostBlocks_ && (count == fewest || count * smallestBlock <= facts_.rows);
       count *= 2) {
    const Plan plan = blocks(static_cast<int>(std::min<double>(count, facts_.rows)));
    if (plan.cost.megabytes <= facts_.budget) return plan;
  }
  return std::nullopt;
}

std::optional<Plan> Planner::withoutOneBlock() const {
  const std::optional<Plan> largest = largestBlocks();
  const bool mayWiden = maySweep() && seenSweeps_ && !hasWidened_ && facts_.goal == Goal::Solution &&
                        options_.iteration.blockSize == 0;
  const bool areWeak = !largest || largest->partition.blocks * weakBlock > facts_.rows;
  return mayWiden && areWeak && fits(sweeps(true)) ? sweeps(true) : largest;
}

std::optional<Plan> Planner::purchase() const {
  std::vector<Plan> plans;
  if (mayBeOneBlock()) plans = oneBlockPlans();
  if (facts_.goal != Goal::Solution && fewestBlocks_ == 1) plans.push_back(blocks(1));
  const auto isOut = [&](const Plan& plan) {
    return weightOf(plan.recipe().factor) >= tooHeavy_ || (countIsOpen() && !fits(plan));
  };
  plans.erase(std::remove_if(plans.begin(), plans.end(), isOut), plans.end());
  if (plans.empty()) return std::nullopt;
  return plans.front().cost.work() < unnoticedWork ? plans.front()
                                                   : *std::min_element(plans.begin(), plans.end(), isCheaper);
}

bool Planner::rentsFirst(const Plan& bought) const {
  const double affordable = (bought.cost.work() - rent_) / sweeps().cost.iteration;
  if (bought.cost.work() < unnoticedWork || residualMisleads() ||
      affordable <= expectedSweeps(Conditioning::Good))
    return false;
  return affordable > expectedSweeps(Conditioning::Poor) ||
         affordable > expectedSweeps(facts_.conditioning());
}

std::optional<Plan> Planner::choose() const {
  if (options_.projection.form == Form::Sweep) return sweeps();
  if (!kindIsOpen())
    return mayBeOneBlock() && !countIsOpen()
               ? purchase()
               : blocks(std::max(askedBlockCount(), countIsOpen() ? fewestBlocks_ : 1));
  const std::optional<Plan> bought = purchase();
  if (maySweep() && fits(sweeps()) &&
      (bought ? rentsFirst(*bought) : seenSweeps_.value_or(0) < options_.iteration.maximumIterations + 1.0))
    return sweeps();
  return bought ? bought : withoutOneBlock();
}

std::vector<Plan> Planner::candidates() const {
  if (!kindIsOpen() && !(mayBeOneBlock() && !countIsOpen())) {
    Plan plan = choose().value_or(blocks(askedBlockCount()));
    if (plan.kind == Plan::Blocks) plan.cost = model_.blocks(plan.partition.blocks, plan.recipe().factor);
    return {plan};
  }
  std::vector<Plan> plans = facts_.goal == Goal::Solution ? oneBlockPlans() : std::vector{blocks(1)};
  if (!kindIsOpen()) return plans;
  plans.push_back(largestBlocks().value_or(blocks(askedBlockCount())));
  if (maySweep()) {
    plans.insert(plans.begin(), sweeps());
    plans.front().cost.iterations = expectedSweeps(facts_.conditioning());
  }
  return plans;
}

Plan Planner::first() {
  if (facts_.canBorrow) {
    ProjectionRecipe borrowed;
    borrowed.form = Form::Borrowed;
    borrowed.trialSolves = 0;
    Plan plan{Plan::Borrowed, Plan::InPlace, options_.partition, 0, {borrowed}, {}};
    plan.partition.blocks = 1;
    return plan;
  }
  if (const std::optional<Plan> plan = choose()) return *plan;
  const Plan least = maySweep() ? sweeps() : blocks(askedBlockCount());
  refuse(least, least.cost.megabytes);
}

void Planner::refuse(const Plan& plan, double megabytes) const {
  const std::string what = plan.kind == Plan::Sweeps    ? "sweeps"
                           : plan.partition.blocks == 1 ? "1 block"
                                                        : text(plan.partition.blocks, " blocks");
  throw InputError(text("with ", what, " a rank needs about ", std::ceil(megabytes),
                        " MB, above the Memory Budget of ", facts_.budget, " MB; raise it, or use more ranks",
                        countIsOpen() || plan.kind == Plan::Sweeps ? "" : " or more blocks"));
}

Plan Planner::withBlocks(Plan plan, const BlockGraph& graph) const {
  plan.partition.blocks = graph.blocks();
  if (plan.kind != Plan::Blocks) return plan;
  const ProjectionOptions& asked = options_.projection;
  if (graph.blocks() == 1)
    return facts_.goal == Goal::Solution && asked.form == Form::Auto ? oneBlockPlans().front() : plan;

  if (asked.dropTolerance < 0 && asked.form == Form::Auto &&
      chooseDropTolerance(graph, Conditioning::Good) > 0) {
    plan.ladder = blocksLadder(asked.form, plan.recipe().factor, chooseDropTolerance(graph, conditioning()));
  }
  plan.replication = options_.replication;
  if (plan.replication < 0) {
    const bool weakBlocksDo = conditioning() == Conditioning::Good ||
                              (conditioning() == Conditioning::Fair && plan.recipe().dropTolerance > 0);
    plan.replication = weakBlocksDo || !mayReplicate_ ? 0 : chooseReplication(graph);
  }
  return plan;
}

std::optional<Plan> Planner::review(const Plan& plan, const Analysis& analysis) {
  if (plan.kind == Plan::OneBlock && !isSettled_ && plan.recipe().factor.solver == "MUMPS" &&
      options_.partition.method != PartitionMethod::User) {
    // Nested dissection has the larger fronts, which run faster: it may have this many times the entries.
    constexpr double allowance = 1.1;
    const bool dissects = plan.recipe().dissect;
    if (!dissects) byMinimumDegree_ = analysis;
    const bool isWorse =
        dissects && byMinimumDegree_ && analysis.entries > allowance * byMinimumDegree_->entries;
    model_.learn(isWorse ? *byMinimumDegree_ : analysis);
    if (dissects) dissects_ = !isWorse;
    if (!dissects && !dissects_ && model_.repaysDissection()) dissects_ = true;
    std::optional<Plan> best = kindIsOpen() && !plan.isLast ? choose() : purchase();
    const bool isSame = best && best->kind == plan.kind && best->recipe().dissect == dissects &&
                        weightOf(best->recipe().factor) == weightOf(plan.recipe().factor);
    // The analysis is paid for, so other factors in the same order must save more than it costs.
    const bool isClose = best && best->kind == plan.kind && best->recipe().dissect == dissects &&
                         best->cost.work() > 0.8 * model_.oneBlock(plan.recipe()).work();
    if (best && !isSame && !isClose) return best;
  }
  if (analysis.megabytes <= facts_.budget) return std::nullopt;
  if (std::optional<Plan> smaller = afterNoRoom(plan)) return smaller;
  refuse(plan, analysis.megabytes);
}

std::optional<Plan> Planner::afterNoRoom(const Plan& plan) {
  std::optional<Plan> other;
  if (plan.kind == Plan::OneBlock) {
    tooHeavy_ = std::min(tooHeavy_, weightOf(plan.recipe().factor));
    if (kindIsOpen() || !countIsOpen())
      other = options_.partition.method == PartitionMethod::User ? std::nullopt : choose();
  } else if (plan.kind == Plan::Blocks && plan.replication > 0 && options_.replication < 0 && mayReplicate_) {
    mayReplicate_ = false;
    other = plan;
  } else if (plan.kind == Plan::Blocks && countIsOpen() &&
             plan.partition.blocks * smallestBlock <= facts_.rows) {
    fewestBlocks_ = std::max(fewestBlocks_ + 1, 2 * plan.partition.blocks);
    mayReplicate_ = true;
    if (fewestBlocks_ <= mostBlocks_) other = choose();
  }
  const bool isNews = other && !(working_ && other->kind == working_->kind && other->kind != Plan::Sweeps &&
                                 other->partition.blocks == working_->partition.blocks &&
                                 weightOf(other->recipe().factor) == weightOf(working_->recipe().factor));
  if (isNews) return other;
  if (working_ && !working_->isLast) {
    working_->isLast = true;
    return working_;
  }
  return std::nullopt;
}

bool Planner::choseToDrop(const Plan& plan) const {
  return options_.projection.dropTolerance < 0 && plan.recipe().dropTolerance > 0;
}

bool Planner::canUseFewerBlocks(const Plan& plan) const {
  const int fewest = kindIsOpen() && facts_.goal == Goal::Solution ? plan.partition.blocks : fewestBlocks_;
  return plan.kind == Plan::Blocks && countIsOpen() && plan.partition.blocks > fewest;
}

std::optional<Plan> Planner::next(const Plan& plan, const Setback& setback) {
  if (plan.isLast) return std::nullopt;
  if (setback.kind == Setback::NoRoom) {
    // Lighter factors than those that found no room have failed, or were never wanted.
    if (plan.kind == Plan::OneBlock && setback.rung > 0) tooHeavy_ = 0;
    return afterNoRoom(plan);
  }
  // Where the matrix is known to be singular, a stall means that there is no solution.
  const bool isSound = plan.kind == Plan::Sweeps || !plan.ladder[setback.rung].factor.isLight();
  if (setback.kind == Setback::Stalled && isSound && facts_.goal != Goal::LeastSquares &&
      facts_.isPlainlySingular())
    return std::nullopt;
  if (plan.kind == Plan::Borrowed) return choose();
  if (plan.kind != Plan::Sweeps) return afterStall(plan, setback);
  if (!maySweep()) return std::nullopt;
  seenSweeps_ = setback.kind == Setback::TooSlow ? 2 * patience(plan).mostAhead + 2 : HUGE_VAL;
  hasWidened_ = hasWidened_ || plan.isWide;
  const std::optional<Plan> other = choose();
  return other && (other->kind != Plan::Sweeps || other->isWide) ? other : std::nullopt;
}

std::optional<Plan> Planner::afterStall(const Plan& plan, const Setback& setback) {
  hasStalled_ = true;
  // A rung helps if it is more exact in kind. The small alpha and the shift are for trials that fail.
  const ProjectionRecipe& now = plan.ladder[setback.rung];
  const auto isStronger = [](const ProjectionRecipe& rung) {
    return !rung.isForSingular() && rung.alpha == 1;
  };
  const bool isExact = !now.factor.isLight() && now.dropTolerance == 0;
  const bool mayClimb = setback.kind == Setback::Stalled || now.factor.isLight() || choseToDrop(plan);
  // Blocks climb one by one, so some may still be on the first rung.
  const int from = plan.kind == Plan::Blocks && isExact ? 0 : setback.rung;
  const bool keepsForm = options_.projection.form != Form::Auto && plan.ladder[from].dropTolerance > 0;
  if (mayClimb && !keepsForm && setback.kind != Setback::Inaccurate && from + 1 < count(plan.ladder) &&
      isStronger(plan.ladder[from + 1])) {
    Plan stronger = plan;
    stronger.ladder.erase(stronger.ladder.begin(), stronger.ladder.begin() + from + 1);
    return stronger;
  }
  if (plan.kind == Plan::OneBlock) {
    // Apart, the rows of a nearly singular matrix may still be solved for.
    if (!countIsOpen() || !(now.isForSingular() || setback.kind == Setback::Inaccurate) || facts_.rows < 2)
      return std::nullopt;
    mayReplicate_ = false;
    fewestBlocks_ = askedBlockCount();
    return blocks(fewestBlocks_);
  }
  if (!canUseFewerBlocks(plan)) return std::nullopt;
  mostBlocks_ = plan.partition.blocks - 1;
  return blocks(std::max(plan.partition.blocks / 4, fewestBlocks_));
}

std::optional<Plan> Planner::reconsider(const Plan& plan) {
  const FactorOptions& factor = plan.recipe().factor;
  const bool choseLight =
      (factor.precision == Precision::Single && options_.projection.precision == Precision::Auto) ||
      (factor.compression > 0 && options_.projection.compression < 0);
  if (use_.linearMap && choseLight) {
    working_.reset();
    isSettled_ = false;
    return first();
  }
  if (plan.kind != Plan::Sweeps || !maySweep() || plan.isLast) return std::nullopt;
  const std::optional<Plan> bought = purchase();
  return bought && !rentsFirst(*bought) ? bought : std::nullopt;
}

void Planner::recordSolve(const Plan& plan, int iterations) {
  if (plan.kind != Plan::Sweeps || iterations == 0) return;
  seenSweeps_ = iterations;
  rent_ += iterations * model_.sweeps(plan).iteration;
}

bool Planner::suitsNewValues(const Plan& plan) {
  rent_ = 0;
  working_.reset();
  return !plan.isLast && (!choseToDrop(plan) || facts_.conditioning() != Conditioning::Poor);
}

Patience Planner::patience(const Plan& plan) const {
  const double limit = options_.iteration.maximumIterations;
  // Extra columns show their worth only at the end of a long plateau.
  if (plan.isWide && !plan.isLast) return {10, credit / 3, limit};
  if (plan.kind == Plan::Sweeps && !plan.isLast) {
    const std::optional<Plan> bought = maySweep() ? purchase() : std::nullopt;
    return {10, credit,
            bought ? std::min(limit, bought->cost.work() / model_.sweeps(plan).iteration)
                   : std::max(limit, 1000.0)};
  }
  const bool isLight =
      plan.kind == Plan::Borrowed || (plan.kind == Plan::OneBlock && plan.recipe().factor.isLight());
  if (isLight && !plan.isLast) return {10, HUGE_VAL, 40};  // About the price of exact factors, in solves.
  if (!plan.isLast && (canUseFewerBlocks(plan) || choseToDrop(plan))) return {100, HUGE_VAL, 2000};
  // CG leaves its plateaus, but a stationary iteration only ever slows down.
  return options_.iteration.method == Method::Stationary ? Patience{1000, HUGE_VAL, 100 * limit} : Patience{};
}

IterationRecipe Planner::iteration(const Plan& plan, const ProjectionRecipe& highestRung,
                                   double spareMegabytes) const {
  const IterationOptions& asked = options_.iteration;
  const bool isWhole = plan.kind == Plan::OneBlock || plan.kind == Plan::Borrowed;
  IterationRecipe recipe;
  recipe.method = isWhole && asked.method == Method::BlockCg ? Method::FlexibleGmres : asked.method;
  recipe.seed = options_.partition.seed;
  if (plan.kind == Plan::Sweeps) {
    recipe.measureEvery = 10;  // A true residual costs half a sweep.
    recipe.isRounded = highestRung.factor.precision == Precision::Single;
  }
  // Weights would lead out of the row space, and so away from the least solution.
  if (isWhole || facts_.goal != Goal::Solution) return recipe;
  recipe.weighting = asked.weighting;
  if (plan.kind == Plan::Sweeps) return recipe;
  // One column costs about half of four or more. A fall by 5 in three steps rarely comes before the slow
  // modes are found.
  if (asked.narrowing == Narrowing::Auto) recipe.narrowing = {4, 7, 5, 2};
  recipe.recycleMegabytes = std::min(asked.recycleMegabytes, spareMegabytes / 2);
  return recipe;
}

Outlook Planner::outlook(const Plan& plan, const BlockGraph& graph, double meanInverseSquare) const {
  const bool isWhole = plan.kind == Plan::OneBlock || plan.kind == Plan::Borrowed;
  Outlook outlook;
  outlook.isWide = plan.isWide;
  outlook.oneAtATime = facts_.goal != Goal::Solution ||
                       (!isWhole && options_.iteration.blockSize == 0 && facts_.isPlainlySingular());
  outlook.mayEnlarge = !isWhole && !outlook.oneAtATime && options_.iteration.method == Method::BlockCg;
  if (plan.kind != Plan::Blocks || !outlook.mayEnlarge || options_.iteration.blockSize > 0 ||
      graph.blocks() == 1)
    return outlook;
  // Dropped entries leave slow modes as cut ones do, and sum to about 1 a row.
  outlook.cut = graph.cut() + (plan.recipe().dropTolerance > 0 ? facts_.rows : 0);
  outlook.fewSlowModes = areMild(meanInverseSquare) || conditioning() != Conditioning::Poor;
  return outlook;
}

void Planner::recordChoices(const Plan& plan, SolverOptions& used) {
  const ProjectionRecipe& recipe = plan.recipe();
  used.partition.blocks =
      plan.kind == Plan::Sweeps && plan.split != Plan::Partitioned ? 0 : plan.partition.blocks;
  used.replication = plan.replication;
  used.projection.dropTolerance = recipe.dropTolerance;
  used.projection.precision = recipe.factor.precision;
  used.projection.compression = recipe.factor.compression;
  if (plan.kind != Plan::Sweeps) return;
  used.projection.form = Form::Sweep;
  used.projection.relaxation = recipe.relaxation;
}

}  // namespace Cimmino::detail
