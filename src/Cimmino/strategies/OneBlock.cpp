// Block Cimmino with a single block: all of a square matrix is factored as it is. Exact factors make this a
// direct solve. Light factors, which are in single precision or compressed, precondition flexible GMRES.

#include "Cimmino/planning/CostModel.hpp"
#include "Cimmino/platform/Text.hpp"
#include "Cimmino/strategies/Strategies.hpp"

namespace Cimmino::detail {
namespace {

/// The low-rank tolerance that served on every mesh tried. It is absolute, and B's entries are about 1.
constexpr double usualCompression = 1e-4;

/// From `first` to exact factors, and then to a generalized inverse for a singular matrix.
std::vector<ProjectionRecipe> recipesFrom(ProjectionRecipe recipe) {
  recipe.form = Form::Whole;
  recipe.factor.solvedOften = false;
  recipe.accuracy = 0.2;
  std::vector<ProjectionRecipe> recipes;
  if (recipe.factor.compression > 0) {
    // Delayed pivots would break up the clusters that compress. GMRES does well on factors that a trial solve
    // would refuse, so it is their only judge.
    recipe.factor.staticPivots = true;
    recipe.trialSolves = 0;
    recipes.push_back(recipe);
    recipe.factor.staticPivots = false;
    recipe.factor.compression /= 100;
  }
  // Light factors get several steps of refinement, which reduce every error but that of a singular matrix.
  recipe.trialSolves = 6;
  if (recipe.factor.isLight()) recipes.push_back(recipe);
  recipe.factor.precision = Precision::Double;
  recipe.factor.compression = 0;
  recipe.trialSolves = 1;
  recipes.push_back(recipe);
  recipe.factor.singular = true;
  if (allowsMumps(recipe.factor.solver)) recipes.push_back(recipe);
  return recipes;
}

/// Orders kinds of factor by their memory.
int weightOf(const FactorOptions& factor) {
  return (factor.precision == Precision::Single ? 0 : 2) + (factor.compression > 0 ? 0 : 1);
}

/// Whether the factors are light by the solver's choice, and not the user's.
bool isLightByChoice(const FactorOptions& factor, const ProjectionOptions& asked) {
  return (factor.precision == Precision::Single && asked.precision == Precision::Auto) ||
         (factor.compression > 0 && asked.compression < 0);
}

/// The order in which to factor, and the size of the factors in it.
struct Ordering {
  bool dissects = false;  ///< By nested dissection on all ranks, or else by minimum degree on the root.
  bool isKnown = false;   ///< Whether the dissection has been computed.
  Analysis size;
};

class OneBlock : public Strategy {
 public:
  std::vector<Plan> offers(const Situation& situation, double priceToBeat) const override {
    const Facts& facts = situation.facts;
    if (!isAllowed(situation) || leastWork(facts) >= priceToBeat) return {};
    const Ordering ordering = chooseOrdering(situation);
    std::vector<Plan> plans;
    const Attempt* failure = situation.lastFailureOf(this);
    if (failure != nullptr && (failure->outcome != Attempt::NoRoom || failure->recipeUsed > 0)) {
      // The factors were not accurate enough, so only more accurate ones can help.
      std::vector<ProjectionRecipe> rest(failure->plan.recipes.begin() + failure->recipeUsed + 1,
                                         failure->plan.recipes.end());
      while (!rest.empty() && rest[0].factor.isLight() && situation.use.linearMap) rest.erase(rest.begin());
      const bool isStronger =
          !rest.empty() && !rest[0].isForSingular() && failure->outcome != Attempt::NoRoom;
      if (isStronger) plans.push_back(plan(situation, ordering, std::move(rest)));
      return plans;
    }
    for (const FactorOptions& factor : kindsOfFactor(situation, ordering.size)) {
      const bool isTooHeavy = failure != nullptr && failure->recipe().dissect == ordering.dissects &&
                              weightOf(factor) >= weightOf(failure->recipe().factor);
      if (isTooHeavy) continue;
      ProjectionRecipe first;
      first.factor = factor;
      first.factor.isComplex = situation.options.partition.pairs && allowsMumps(factor.solver);
      first.dissect = ordering.dissects;
      first.matchColumns = ordering.dissects && !facts.isAligned() && !facts.isSymmetric();
      plans.push_back(plan(situation, ordering, recipesFrom(first)));
    }
    return plans;
  }

  bool stillSuits(const Plan& plan, const Situation& situation) const override {
    if (plan.isSymmetrized && !situation.facts.isSymmetric()) return false;
    return !(situation.use.linearMap && isLightByChoice(plan.recipe().factor, situation.options.projection));
  }

  void recordChoices(const Plan& plan, SolverOptions& used) const override { recordRecipe(plan, used); }

 private:
  static bool isAllowed(const Situation& situation) {
    const SolverOptions& options = situation.options;
    const bool isChosen =
        options.strategy == StrategyChoice::Auto || options.strategy == StrategyChoice::OneBlock;
    if (!isChosen || situation.facts.goal != Goal::Solution || options.projection.form != Form::Auto)
      return false;
    if (options.partition.method == PartitionMethod::User) return situation.facts.isGivenOneBlock;
    if (situation.askedBlockCount() == 1 || situation.strategyIsOpen()) return true;
    // The user has asked for a partition, but not for a number of blocks. One is the last resort.
    return situation.countIsOpen() && options.partition.backend != Backend::Scotch &&
           situation.factorsWereTooWeak();
  }

  static double analysisWork(const Facts& facts) { return 80 * facts.entries + 600 * facts.rows; }

  static double leastWork(const Facts& facts) {
    return analysisWork(facts) + factorWork(facts, leastFactor(facts), {}, facts.ranks);
  }

  /// Minimum degree is quick, and nested dissection leaves less fill on a mesh. Analyses that have been paid
  /// for replace the estimate.
  Ordering chooseOrdering(const Situation& situation) const {
    const Facts& facts = situation.facts;
    std::optional<Analysis> byDegree, byDissection;
    for (const Attempt& attempt : situation.attempts) {
      if (attempt.plan.strategy == this && attempt.analysis && attempt.analysis->entries > 0)
        (attempt.plan.recipe().dissect ? byDissection : byDegree) = attempt.analysis;
    }
    // Nested dissection has the larger fronts, which run faster, so it may have a tenth more entries.
    if (byDissection && (!byDegree || byDissection->entries <= 1.1 * byDegree->entries))
      return {true, true, *byDissection};
    if (byDissection) return {false, false, *byDegree};
    // The analysis of a small matrix costs no more than an estimate would.
    const Analysis size = byDegree                               ? *byDegree
                          : leastWork(facts) < unnoticedWork / 4 ? leastFactor(facts)
                                                                 : estimatedFactor(facts);
    const bool isHeavy = size.flops > heavyFlopsPerEntry * facts.entries;
    return {isHeavy && allowsMumps(situation.options.projection.solver) && (byDegree || facts.isAligned()),
            false, size};
  }

  /// The exact factors come first, so that they win a tie.
  static std::vector<FactorOptions> kindsOfFactor(const Situation& situation, const Analysis& size) {
    const ProjectionOptions& asked = situation.options.projection;
    if (!allowsMumps(asked.solver)) return {{asked.solver}};
    constexpr double largeFront = 800;  // Smaller fronts have no blocks of low rank.
    const bool mayCompress =
        asked.compression < 0 && size.flops > largeFront * size.entries && situation.mayRound();
    std::vector<FactorOptions> kinds;
    for (const Precision precision : {Precision::Double, Precision::Single}) {
      const bool isSingle = precision == Precision::Single;
      if (asked.precision == Precision::Auto ? isSingle && !situation.mayRound()
                                             : precision != asked.precision)
        continue;
      kinds.push_back({asked.solver, precision, std::max(0.0, asked.compression)});
      if (mayCompress && (isSingle || asked.precision == Precision::Double))
        kinds.push_back({asked.solver, precision, usualCompression});
    }
    return kinds;
  }

  Plan plan(const Situation& situation, const Ordering& ordering,
            std::vector<ProjectionRecipe> recipes) const {
    const Facts& facts = situation.facts;
    const FactorOptions& factor = recipes[0].factor;
    Plan plan = newPlan(situation, "one block",
                        std::to_string(weightOf(factor)) + (factor.staticPivots ? " static" : "") +
                            (recipes[0].dissect ? " dissected" : ""));
    plan.split = Plan::Whole;
    plan.partition.blocks = 1;
    plan.isSymmetrized = allowsMumps(factor.solver) && facts.isSymmetric();
    plan.lendsInverse = true;
    if (situation.options.iteration.method == Method::Auto) plan.iteration.method = flexibleGmresMethod;
    if (factor.isLight()) plan.progress = {10};
    plan.recipes = std::move(recipes);
    setCost(plan, situation, ordering);
    return plan;
  }

  static void setCost(Plan& plan, const Situation& situation, const Ordering& ordering) {
    const Facts& facts = situation.facts;
    const FactorOptions& factor = plan.recipe().factor;
    const bool dissects = plan.recipe().dissect;
    const double ranks = dissects ? std::pow(facts.ranks, 0.9) : 1;
    const double dissection = (280 * facts.entries + 4000 * facts.rows) * (0.2 + 0.8 / facts.ranks);
    const Attempt* last = situation.attempts.empty() ? nullptr : &situation.attempts.back();
    const bool isAnalyzed = last != nullptr && last->plan.isSameAs(plan) && last->analysis;

    Cost& cost = plan.cost;
    cost.iteration = solveWork(facts, ordering.size, factor, ranks);
    cost.iterations = factor.compression > 0 ? 6 : factor.isLight() ? 3 : 1;
    cost.setUp = (isAnalyzed ? 0 : analysisWork(facts)) + (dissects && !ordering.isKnown ? dissection : 0) +
                 factorWork(facts, ordering.size, factor, ranks) + cost.iteration;
    // About one time in five, light factors fail and exact ones are made after all.
    if (factor.isLight()) cost.risk = unnoticedWork + 0.2 * factorWork(facts, ordering.size, {}, ranks);

    // MUMPS is given a copy of the rows, or of one triangle, and keeps the whole tree on every rank. The root
    // holds the whole graph while it orders.
    plan.footprint = {plan.isSymmetrized ? 1.0 : 2.0, 0, 150, 60 * facts.entries / megabyte};
    // The fronts in progress take about half as much again as the factors.
    const double factors = 1.5 * factorMegabytes(ordering.size, factor) / (dissects ? facts.ranks : 1);
    plan.estimateMemory(estimateLoad(facts, facts.fullestShare, factors), situation.options,
                        situation.countIsOpen() ? 1.5 : HUGE_VAL);
  }
};

}  // namespace

const Strategy* oneBlockStrategy() {
  static const OneBlock strategy;
  return &strategy;
}

}  // namespace Cimmino::detail
