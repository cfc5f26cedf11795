// Block Cimmino as published: the rows are partitioned into nearly orthogonal blocks, and each block is
// factored in its Gram or its augmented form. A system that is not square may have a single such block.

#include "Cimmino/partition/Partition.hpp"
#include "Cimmino/planning/CostModel.hpp"
#include "Cimmino/projection/CoarseCorrection.hpp"

namespace Cimmino::detail {
namespace {

/// Smaller blocks save no more memory.
constexpr double smallestBlock = 64;

struct Choices {
  /// From the cheapest to the safest. Each block uses the first that is accurate for it.
  std::vector<ProjectionRecipe> recipes;
  bool lackedRoomForCopies = false;
};

const ProjectionRecipe& recipeOf(const Plan& plan, int place = 0) {
  return plan.chosen<Choices>().recipes[place];
}

void setChoices(Plan& plan, Choices choices) {
  plan.label = choices.recipes[0].description();
  plan.choices = std::move(choices);
}

/// From the cheapest Gram factors to a regularized augmented system, as far as the asked form allows.
std::vector<ProjectionRecipe> blockRecipes(Form asked, const FactorOptions& factor, double dropTolerance) {
  ProjectionRecipe recipe;
  recipe.form = asked == Form::Augmented ? Form::Augmented : Form::Gram;
  recipe.factor = factor;
  recipe.factor.heavyFlopsPerEntry = heavyFlopsPerEntry;
  constexpr double mostFill = 12;  // A fuller Gram matrix costs more than the augmented one.
  recipe.mostFill = asked == Form::Auto ? mostFill : HUGE_VAL;
  std::vector<ProjectionRecipe> recipes;
  if (dropTolerance > 0 && recipe.form == Form::Gram)
    recipes.emplace_back(recipe).dropTolerance = dropTolerance;
  recipe.trial.accuracy = Trial::accurate;
  constexpr int withRefinement = 3;
  if (factor.isLight()) recipes.emplace_back(recipe).trial.solves = withRefinement;
  recipe.factor.precision = Precision::Double;
  recipe.factor.compression = 0;
  if (asked == Form::Gram) recipe.trial.accuracy = Trial::usable;
  recipes.push_back(recipe);
  if (asked == Form::Auto) {
    recipe.form = Form::Augmented;
    recipes.push_back(recipe);
  }
  if (recipe.form == Form::Augmented) {
    constexpr double forIllConditioned = 1e-8;
    recipe.alpha = forIllConditioned;
    recipe.factor.pivotsFreely = true;  // A fixed order would square the block's condition number after all.
    recipe.trial.accuracy = Trial::usable;
    recipes.push_back(recipe);
  }
  recipes.push_back(recipe.regularized());
  return recipes;
}

bool choseToDrop(const Plan& plan, const SolverOptions& options) {
  return options.projection.dropTolerance < 0 && recipeOf(plan).dropTolerance > 0;
}

/// The probe can miss small singular values, so a failure overrules it.
Conditioning conditioning(const Situation& situation) {
  return situation.factorsWereTooWeak() ? Conditioning::Poor : situation.facts.conditioning();
}

double chooseReplication(const BlockGraph& blocks) {
  if (blocks.cut() == 0) return 0;
  // Where the cut is light, a few rows carry all of it: the share is (cut / rows)^(1/4) / 2, in hundredths.
  const double cutPerRow = blocks.cut() / std::accumulate(blocks.rows.begin(), blocks.rows.end(), 0.0);
  constexpr double least = 0.05, most = 0.25, percent = 100;
  return std::clamp(std::round(percent * std::sqrt(std::sqrt(cutPerRow)) / 2) / percent, least, most);
}

/// With no small singular value in B, no dropping can slow the iteration much. It pays once the factors are
/// costly, for which a block's edges times its rows are a rough measure.
bool droppingPays(const BlockGraph& blocks, const Situation& situation) {
  constexpr double costly = 6e7;
  const double edges = std::accumulate(blocks.innerEdges.begin(), blocks.innerEdges.end(), 0.0);
  return edges * situation.facts.rows > costly * blocks.blocks() * blocks.blocks() &&
         conditioning(situation) != Conditioning::Poor;
}

class Blocks : public Strategy {
 public:
  std::vector<std::string> names() const override { return {"Blocks", "One Block"}; }

  const char* conflict(const SolverOptions& options) const override {
    if (options.projection.form == Form::Sweep) return "Projection/Form";
    return options.partition.blocks == 1 ? "Partition/Number of Blocks" : nullptr;
  }

  std::vector<Plan> offers(const Situation& situation, double priceToBeat) const override {
    if (!isAllowed(situation) ||
        rates::blockAnalysis(situation.facts.entries, situation.facts.rows) / situation.facts.ranks >=
            priceToBeat)
      return {};
    if (const Attempt* failure = situation.lastFailureOf(this)) {
      if (std::optional<Plan> mended = sameBlocksMended(*failure, situation)) return {*mended};
    }
    const auto failedOnThem = [this](const Attempt& attempt) {
      return attempt.plan.strategy == this && attempt.plan.subsystems && attempt.hasFailed();
    };
    if (std::any_of(situation.attempts.begin(), situation.attempts.end(), failedOnThem))
      return plansByCount(situation);
    auto found = likelySubsystems(situation, priceToBeat);
    if (found) return plansGiven(std::move(found), situation);
    // Columns of equal length would make the fewest multiplications in `B B^T`.
    const Facts& facts = situation.facts;
    const double leastProducts =
        facts.entries * std::min(facts.entries / facts.columns, std::sqrt(facts.rows));
    if (situation.strategyIsOpen() && rates::ripProduct * leastProducts / facts.ranks >= priceToBeat)
      return {};
    return plansByCount(situation);
  }

  bool investigate(const Situation& situation, double price) const override {
    return isAllowed(situation) && searchIfCheap(situation, price);
  }

  Assembly build(const Plan& plan, const Situation& /*situation*/, const Matrix& b,
                 const MakeBlocks& blocks) const override {
    return projecting(b, blocks, plan.chosen<Choices>().recipes);
  }

  void complete(Plan& plan, const BlockGraph& graph, const Situation& situation) const override {
    const SolverOptions& options = situation.options;
    const Weighting weighting = options.iteration.weighting;
    const bool mayCorrect = situation.facts.goal == Goal::Solution &&
                            options.iteration.method != Method::Stationary &&
                            (weighting == Weighting::Auto || weighting == Weighting::Coarse);
    if (graph.hasOnlyWeakCouplings() && mayCorrect && options.replication <= 0) {
      plan.replication = 0;
      plan.iteration.weighting = Weighting::Coarse;
      constexpr int residualsPerIteration = 5;  // In work, as such blocks fill in so little.
      plan.iteration.measureEvery = residualsPerIteration;
      plan.footprint.bytesPerRow = blockBytesPerRow + sizeof(float) * CoarseCorrection::mostVectors;
    }
    if (graph.blocks() == 1 || plan.replication >= 0) {
      plan.replication = std::max(0.0, plan.replication);
      return;
    }
    constexpr double usualDropTolerance = 0.1;
    if (options.projection.dropTolerance < 0 && options.projection.form == Form::Auto &&
        droppingPays(graph, situation))
      setChoices(plan, {blockRecipes(Form::Auto, recipeOf(plan).factor, usualDropTolerance)});
    plan.replication = options.replication;
    if (plan.replication < 0) {
      const Conditioning found = conditioning(situation);
      const bool convergesWithout = found == Conditioning::Good ||
                                    (found == Conditioning::Moderate && recipeOf(plan).dropTolerance > 0);
      plan.replication = convergesWithout ? 0 : chooseReplication(graph);
    }
    if (choseToDrop(plan, options)) plan.progress = slowBlocks;
  }

  void tuneIteration(IterationRecipe& recipe, const Situation& situation) const override {
    // Weights would lead out of the row space of any other system, away from the solution of least norm.
    if (situation.facts.goal != Goal::Solution) return;
    const IterationOptions& asked = situation.options.iteration;
    if (asked.weighting != Weighting::Auto || recipe.weighting != Weighting::Coarse)
      recipe.weighting = asked.weighting;
    // One column costs about half of four or more. A fall by 5 in three steps rarely comes before the slow
    // modes are found.
    constexpr int narrowest = 4, firstSteps = 7, fastFall = 5, worthwhileFall = 2;
    if (asked.narrowing == Narrowing::Auto)
      recipe.narrowing = {narrowest, firstSteps, fastFall, worthwhileFall};
    recipe.recycleMegabytes = asked.recycleMegabytes;
  }

  Outlook outlook(const Plan& plan, const BlockGraph& graph, double meanInverseSquare,
                  const Situation& situation) const override {
    Outlook outlook = outlookOfBlocks(plan, situation);
    if (!outlook.mayEnlarge || situation.options.iteration.blockSize > 0 || graph.blocks() == 1)
      return outlook;
    // Dropped entries leave slow modes as cut ones do, and sum to about 1 a row.
    outlook.cut = graph.cut() + (recipeOf(plan).dropTolerance > 0 ? situation.facts.rows : 0);
    const Weighting asked = situation.options.iteration.weighting;
    const bool isCorrected =
        (asked == Weighting::Auto ? plan.iteration.weighting : asked) == Weighting::Coarse;
    // Between subsystems the cut is tiny, but each linking column, with its several edges, can carry a slow
    // mode.
    constexpr double edgesPerColumn = 8;
    if (isCorrected) outlook.cut += static_cast<double>(graph.cutEdges()) / edgesPerColumn;
    // Mild blocks converge about as soon with one column as with several. Second-order 3D problems break even
    // at 5 to 8; convection lies below, and 2D diffusion far above.
    constexpr double mild = 6.5;
    outlook.fewSlowModes =
        isCorrected || meanInverseSquare < mild || conditioning(situation) != Conditioning::Poor;
    return outlook;
  }

  bool stillSuits(const Plan& plan, const Situation& situation) const override {
    return Strategy::stillSuits(plan, situation) &&
           (!choseToDrop(plan, situation.options) || situation.facts.conditioning() != Conditioning::Poor);
  }

  bool stallIsConclusive(const Attempt& attempt) const override {
    return !recipeOf(attempt.plan, attempt.recipeUsed).factor.isLight();
  }

  void recordChoices(const Plan& plan, SolverOptions& used) const override {
    recordLabel(plan, used);
    used.projection.dropTolerance = recipeOf(plan).dropTolerance;
  }

 private:
  /// Blocks that the user asked for, or that are the only plan to fit, are left only if they are very slow.
  static constexpr ProgressRule slowBlocks{100, HUGE_VAL, 2000};
  /// CG may stand still for some steps, while it finds the modes that the couplings carry.
  static constexpr ProgressRule slowSubsystems{25, 4, 100};

  bool isAllowed(const Situation& situation) const {
    const SolverOptions& options = situation.options;
    if (options.projection.form == Form::Sweep) return false;
    // A square matrix in one block is factored as it is, which is another strategy.
    const bool isOneBlock = options.partition.method == PartitionMethod::User
                                ? situation.facts.isGivenOneBlock
                                : situation.askedBlockCount() == 1;
    return !(isOneBlock && wholeIsFactoredAsItIs(situation));
  }

  /// Where the growth of the pivots has ruined LU, the projection on all rows is stable.
  bool wholeIsFactoredAsItIs(const Situation& situation) const {
    const auto failedAsItIs = [](const Attempt& attempt) {
      return attempt.plan.lendsInverse && attempt.plan.strategy->stallIsConclusive(attempt) &&
             (attempt.outcome == Attempt::Stalled || attempt.outcome == Attempt::Inaccurate);
    };
    return situation.facts.goal == Goal::Solution && situation.options.projection.form == Form::Auto &&
           !isPinned(situation.options) &&
           std::none_of(situation.attempts.begin(), situation.attempts.end(), failedAsItIs);
  }

  bool mayBeOneBlock(const Situation& situation) const {
    return !wholeIsFactoredAsItIs(situation) && !isPinned(situation.options);
  }

  /// The same blocks with more accurate projections after a stall, or without copied rows after a lack of
  /// memory.
  std::optional<Plan> sameBlocksMended(const Attempt& failure, const Situation& situation) const {
    const SolverOptions& options = situation.options;
    Plan plan = failure.plan;
    plan.variant.push_back(failure.outcome == Attempt::NoRoom ? 0 : 1);
    Choices choices = plan.chosen<Choices>();
    if (failure.outcome == Attempt::NoRoom) {
      if (plan.replication == 0 || options.replication >= 0) return std::nullopt;
      plan.replication = 0;
      choices.lackedRoomForCopies = true;
      setChoices(plan, choices);
      return plan;
    }
    const ProjectionRecipe& used = choices.recipes[failure.recipeUsed];
    const bool isExact = !used.factor.isLight() && used.dropTolerance == 0;
    const bool mayHelp =
        failure.outcome == Attempt::Stalled ||
        (failure.outcome == Attempt::TooSlow && (used.factor.isLight() || choseToDrop(plan, options)));
    // Each block moves through the recipes on its own, so some may still use the first.
    int next = (isExact ? 0 : failure.recipeUsed) + 1;
    if (next + 1 < count(choices.recipes) && choices.recipes[next].trial.isForSingular) ++next;
    const bool keepsDropping =
        options.projection.form != Form::Auto && choices.recipes[next - 1].dropTolerance > 0;
    // A small alpha and a shift are only for blocks that fail their trial solve.
    if (!mayHelp || keepsDropping || next == count(choices.recipes) ||
        choices.recipes[next].trial.isForSingular || choices.recipes[next].alpha != 1)
      return std::nullopt;
    choices.recipes.erase(choices.recipes.begin(), choices.recipes.begin() + next);
    setChoices(plan, choices);
    if (options.replication < 0 && plan.replication == 0 && plan.partition.blocks > 1 &&
        !choices.lackedRoomForCopies)
      plan.replication = -1;
    return plan;
  }

  /// The numbers of blocks to offer. Those that lacked memory set a lower bound, and slow ones an upper
  /// bound.
  std::vector<int> counts(const Situation& situation) const {
    const Facts& facts = situation.facts;
    const int asked = situation.askedBlockCount();
    if (!situation.countIsOpen() || asked == 1) return {asked};
    int fewest = situation.options.partition.backend == Backend::Scotch ? std::max(2, facts.ranks)
                 : mayBeOneBlock(situation)                             ? 1
                                                                        : 2;
    double most = facts.rows;
    for (const Attempt& attempt : situation.attempts) {
      const int blocks = attempt.plan.partition.blocks;
      if (attempt.plan.strategy != this || !attempt.hasFailed()) continue;
      if (attempt.outcome == Attempt::NoRoom) fewest = std::max(fewest, 2 * blocks);
      if (attempt.outcome != Attempt::NoRoom) most = std::min<double>(most, blocks - 1);
    }
    const auto isUseful = [&](int count) { return count <= most && count * smallestBlock <= 2 * facts.rows; };
    if (!situation.blocksAreOpen()) {
      constexpr int merged = 4;  // Slow blocks are replaced by this many times fewer.
      const int count = std::max(fewest, most < facts.rows ? static_cast<int>(most + 1) / merged : asked);
      return count <= most && (count <= asked || isUseful(count)) ? std::vector{count} : std::vector<int>();
    }
    std::vector<int> found;
    if (fewest == 1 && most >= 1) found.push_back(1);
    const int first = static_cast<int>(std::min<double>(std::max({2, facts.ranks, fewest}), facts.rows));
    // The largest blocks that fit need the fewest iterations. If none fit, the leanest show what is needed.
    const auto need = [&](int count) { return plan(situation, count).cost.megabytes; };
    int count = first;
    while (isUseful(2 * count) && need(count) > facts.budget && need(2 * count) <= need(count)) count *= 2;
    if (count <= most && count >= fewest && (fewest <= 2 || isUseful(count))) found.push_back(count);
    return found;
  }

  std::vector<Plan> plansByCount(const Situation& situation) const {
    std::vector<Plan> plans;
    for (const int count : counts(situation)) plans.push_back(plan(situation, count));
    return plans;
  }

  /// Any other cut would pass through the subsystems, so it is offered only if they do not fit.
  std::vector<Plan> plansGiven(std::shared_ptr<const RatedPartition> subsystems,
                               const Situation& situation) const {
    Plan natural = planOnSubsystems(situation, std::move(subsystems));
    const bool fits = natural.cost.leastMegabytes <= situation.facts.budget;
    std::vector<Plan> plans;
    if (!fits || mayBeOneBlock(situation)) plans = plansByCount(situation);
    const auto isCut = [](const Plan& other) { return other.partition.blocks > 1; };
    if (fits) plans.erase(std::remove_if(plans.begin(), plans.end(), isCut), plans.end());
    plans.push_back(std::move(natural));
    return plans;
  }

  Plan planOnSubsystems(const Situation& situation, std::shared_ptr<const RatedPartition> subsystems) const {
    const ProjectionOptions& asked = situation.options.projection;
    // A subsystem is worth a block of its own because it is hard, so its factors are exact unless the user
    // says.
    Plan plan = planWith(situation, subsystems->partition.blocks, false);
    plan.variant[0] = 0;  // In place of their number.
    plan.subsystems = std::move(subsystems);
    plan.progress = slowSubsystems;
    if (situation.facts.goal != Goal::Solution && asked.form == Form::Auto)
      setChoices(plan, {blockRecipes(Form::Gram, recipeOf(plan).factor, asked.dropTolerance)});
    // The cut bounds the cosines between the blocks' rows, and the subsystems' own conditioning magnifies
    // them by an amount that is not known. The constants are from circuits and power grids.
    const double cutPerRow = plan.subsystems->graph.cut() / situation.facts.rows;
    constexpr double perDigit = 3, perCut = 25'000;
    setSubsystemCost(plan, situation, recipeOf(plan).factor, 1,
                     situation.digitsWanted() * (perDigit + perCut * cutPerRow));
    return plan;
  }

  /// A plan with its recipes, but with no cost yet.
  Plan planWith(const Situation& situation, int count, bool savesMemory) const {
    const SolverOptions& options = situation.options;
    const ProjectionOptions& asked = options.projection;
    FactorOptions factor{situation.solver()};
    if (allowsMumps(asked.solver)) {
      factor.precision = asked.precision != Precision::Auto ? asked.precision
                         : savesMemory                      ? Precision::Single
                                                            : Precision::Double;
      factor.compression = std::max(0.0, asked.compression);
    }
    Plan plan = newPlan(situation, blocksMethod(options), blockCgMethod);
    plan.variant = {static_cast<double>(count), bytesOf(factor)};
    plan.hasFactors = true;
    plan.isTrial = false;
    plan.split = Plan::Partitioned;
    plan.partition.blocks = count;
    plan.replication = -1;  // `complete` chooses it.
    setChoices(plan, {blockRecipes(asked.form, factor, asked.dropTolerance)});
    constexpr double matrixCopies = 3;  // The blocks' own rows, and what the direct solver is given.
    plan.footprint = {matrixCopies, blockBytesPerRow};
    return plan;
  }

  Plan plan(const Situation& situation, int count) const {
    const Facts& facts = situation.facts;
    const ProjectionOptions& asked = situation.options.projection;
    // Where memory is what limits the blocks, single precision allows larger ones.
    Plan plan = planWith(
        situation, count,
        situation.strategyIsOpen() && count > 1 && situation.mayRound() && !situation.factorsWereTooWeak());
    const FactorOptions factor = recipeOf(plan).factor;
    if (situation.countIsOpen() && count > 1) plan.progress = slowBlocks;
    setCost(plan, situation);
    if (facts.goal == Goal::Solution || asked.form != Form::Auto) return plan;
    // Dependent rows are usual in a system that is not square. In its augmented form they delay pivots, which
    // gather in a dense front of at least a row's length. So that form is used only in a small system, and
    // only if the regularized Gram form has found no such rows.
    Choices choices = plan.chosen<Choices>();
    std::vector<ProjectionRecipe>& recipes = choices.recipes;
    if (plan.cost.setUp + rates::bandFactor.perFlop * std::pow(facts.longestRow(), 3) > negligibleWork) {
      recipes = blockRecipes(Form::Gram, factor, asked.dropTolerance);
    } else {
      const auto augmented = std::find_if(recipes.begin(), recipes.end(), [](const ProjectionRecipe& recipe) {
        return recipe.form == Form::Augmented;
      });
      recipes.insert(augmented, augmented[-1].regularized());
    }
    setChoices(plan, choices);
    return plan;
  }

  static void setCost(Plan& plan, const Situation& situation) {
    const Facts& facts = situation.facts;
    const int count = plan.partition.blocks;
    const FactorOptions& factor = recipeOf(plan).factor;
    // Where the user has chosen blocks, their analysis decides whether they fit, and no estimate is paid for.
    const bool competes = situation.blocksAreOpen();
    // But blocks that are to replace subsystems hold couplings, and cost far more than the least.
    const Attempt* failure = situation.lastFailureOf(plan.strategy);
    const bool isEstimated = competes || (failure != nullptr && failure->plan.subsystems);
    Analysis size = isEstimated ? estimatedFactor(facts) : leastFactor(facts);
    if (isEstimated) {
      // A square matrix's Gram matrix has separators twice as thick. In 3D a block's entries grow as the
      // power 4/3 of its rows.
      const double triangles = facts.goal == Goal::Solution && !facts.isSymmetric() ? 2 : 1;
      const double thickness = facts.goal == Goal::Solution ? 2 : 1;
      size.entries *= std::pow(thickness, 2) / triangles / std::cbrt(count);
      size.flops *= std::pow(thickness, 3) / triangles / count;
    }
    const double ranks = std::min(count, facts.ranks);
    const EngineWork work = directWork(facts, size, factor, ranks);
    Cost& cost = plan.cost;
    cost.setUp = ((rates::gramProduct + (count > 1 ? rates::ripProduct : 0)) * facts.gramProducts() +
                  rates::blockAnalysis(facts.entries, facts.rows)) /
                     ranks +
                 work.setUp;
    cost.iteration = work.solve + rates::aroundSolve(facts.entries, facts.rows) / ranks;
    // On a mesh, the iterations grow with the number of blocks along one side.
    constexpr double perBlockOfSide = 180, ofOneLightBlock = 6, ofOneBlock = 2;
    cost.iterations = count > 1          ? perBlockOfSide * std::cbrt(count)
                      : factor.isLight() ? ofOneLightBlock
                                         : ofOneBlock;
    if (count > 1) {
      cost.risk = situation.riskOfInexactAnswer();
      plan.footprint.preparingMegabytes =
          leastPartitionMegabytes(facts.fullestShare * facts.entries, facts.fullestShare * facts.rows,
                                  plan.partition.backend, facts.ranks);
    }
    constexpr double withFronts = 1.2;
    const double ofInstances = factor.isLeftToMumps() ? mumpsInstanceMegabytes * count : 0;
    Load load =
        estimateLoad(facts, 1 / ranks, (withFronts * factorMegabytes(size, factor) + ofInstances) / ranks);
    load.blocks = count / ranks;
    plan.estimateMemory(load, situation.options, !competes ? HUGE_VAL : count == 1 ? usualDoubt : 1);
  }
};

}  // namespace

const Strategy* blocksStrategy() { return instanceOf<Blocks>(); }

}  // namespace Cimmino::detail
