// Block Cimmino with a single block: all of a square matrix is factored as it is. Exact factors make this a
// direct solve. Light factors, which are in single precision or compressed, precondition flexible GMRES.
// Either kind may be kept on disk, if the user has named a folder for that.

#include "Cimmino/direct/EngineCosts.hpp"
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
  const int bytes = factor.precision == Precision::Single ? 0 : 1;
  return factor.scratchFolder.empty() ? 2 + 2 * bytes + (factor.compression > 0 ? 0 : 1) : bytes;
}

/// Whether the system is the real form of a complex one that is factored in its place.
bool isComplex(const SolverOptions& options) {
  return options.partition.pairs &&
         (allowsMumps(options.projection.solver) || options.projection.solver == "Band");
}

/// The solves that the factors are chosen for. Beside those that are asked for, some test the factors, and a
/// solver that is kept is likely to be used again.
double expectedSolves(const Use& use) {
  constexpr double further = 10;
  return use.linearMap ? FactorOptions().solves : further + use.rightHandSides + use.earlierSolves;
}

/// The band of the matrix as it stands, which one pass over the rows finds.
BandShape naturalBandOf(const Matrix& b, int parts) {
  Id lower = 0;
  Id upper = 0;
  const Csr& rows = b.local();
  for (int i = 0; i < rows.rows(); ++i) {
    if (rows.length(i) == 0) continue;
    const Id row = (b.rows().first() + i) / parts;
    lower = std::max(lower, row - b.columnId(rows.index[rows.start[i]]) / parts);
    upper = std::max(upper, b.columnId(rows.index[rows.start[i + 1] - 1]) / parts - row);
  }
  if (b.rows().global() > std::numeric_limits<int>::max()) return {};
  return {static_cast<int>(b.rows().global() / parts), static_cast<int>(b.team().max(lower)),
          static_cast<int>(b.team().max(upper))};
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
  std::optional<EngineWork> band{};  ///< Of the band solver, if the matrix is a narrow band as it stands.
};

class OneBlock : public Strategy {
 public:
  std::vector<Plan> offers(const Situation& situation, double priceToBeat) const override {
    if (!isAllowed(situation)) return {};
    const Facts& facts = situation.facts;
    const Attempt* failure = situation.lastFailureOf(this);
    const std::optional<Ordering> band = failure == nullptr ? narrowBand(situation) : std::nullopt;
    if (!band && cannotBeat(facts, priceToBeat)) return {};
    const Ordering ordering = band ? *band : chooseOrdering(situation);
    std::vector<Plan> plans;
    const auto offer = [&](std::vector<ProjectionRecipe> recipes, const std::string& folder) {
      for (ProjectionRecipe& recipe : recipes) recipe.factor.scratchFolder = folder;
      const bool isTooHeavy = failure != nullptr && failure->outcome == Attempt::NoRoom &&
                              failure->recipe().dissect == recipes[0].dissect &&
                              weightOf(recipes[0].factor) >= weightOf(failure->recipe().factor);
      if (!isTooHeavy) plans.push_back(plan(situation, ordering, std::move(recipes)));
    };
    for (const std::vector<ProjectionRecipe>& recipes : recipeLists(situation, ordering, failure)) {
      offer(recipes, "");
      if (!situation.options.scratchFolder.empty() && allowsMumps(recipes[0].factor.solver))
        offer(recipes, situation.options.scratchFolder);
    }
    return plans;
  }

  bool stillSuits(const Plan& plan, const Situation& situation) const override {
    if (plan.isSymmetrized && !situation.facts.isSymmetric()) return false;
    return !(situation.use.linearMap && isLightByChoice(plan.recipe().factor, situation.options.projection));
  }

  void recordChoices(const Plan& plan, SolverOptions& used) const override { recordRecipe(plan, used); }

  static bool hasNarrowBand(const Situation& situation) { return narrowBand(situation).has_value(); }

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

  /// The recipes of each plan that is worth offering.
  static std::vector<std::vector<ProjectionRecipe>> recipeLists(const Situation& situation,
                                                                const Ordering& ordering,
                                                                const Attempt* failure) {
    if (failure != nullptr && (failure->outcome != Attempt::NoRoom || failure->recipeUsed > 0)) {
      // Some factors were not accurate enough, so only more accurate ones can help.
      const bool hadNoRoom = failure->outcome == Attempt::NoRoom;
      std::vector<ProjectionRecipe> rest(
          failure->plan.recipes.begin() + failure->recipeUsed + (hadNoRoom ? 0 : 1),
          failure->plan.recipes.end());
      while (!rest.empty() && rest[0].factor.isLight() && situation.use.linearMap) rest.erase(rest.begin());
      if (rest.empty() || rest[0].isForSingular()) return {};
      return {rest};
    }
    std::vector<std::vector<ProjectionRecipe>> lists;
    for (const FactorOptions& factor : kindsOfFactor(situation, ordering.size)) {
      ProjectionRecipe first;
      first.factor = factor;
      first.factor.isComplex = isComplex(situation.options);
      first.factor.solves = expectedSolves(situation.use);
      first.dissect = ordering.dissects;
      first.matchColumns =
          ordering.dissects && !situation.facts.isAligned() && !situation.facts.isSymmetric();
      lists.push_back(recipesFrom(first));
    }
    return lists;
  }

  /// A band that takes less work to factor than the matrix would take to order needs no estimate of its fill.
  static std::optional<Ordering> narrowBand(const Situation& situation) {
    const Facts& facts = situation.facts;
    const ProjectionOptions& asked = situation.options.projection;
    if (asked.solver != "Auto" || asked.precision == Precision::Single || asked.compression > 0)
      return std::nullopt;
    const bool complex = isComplex(situation.options);
    const auto& shape = facts.own<BandShape>([&] { return naturalBandOf(*facts.matrix, complex ? 2 : 1); });
    const BandKind kind = complex ? BandKind::Complex : BandKind::Real;
    const EngineWork work = bandWork(shape, kind);
    if (shape.size == 0 || work.setUp > analysisWork(facts) / 2) return std::nullopt;
    const Forecast factors = bandForecast(shape, kind);
    return Ordering{false, false, {factors.flops, factors.entries}, work};
  }

  static double analysisWork(const Facts& facts) { return 80 * facts.entries + 600 * facts.rows; }

  static double leastWork(const Facts& facts) {
    return analysisWork(facts) + factorWork(facts, leastFactor(facts), {}, facts.ranks);
  }

  static bool cannotBeat(const Facts& facts, double price) {
    // Long links make even the forecast of the fill costly, and it runs on one rank.
    const double withLongLinks = leastWork(facts) + 1000 * facts.entries;
    return leastWork(facts) >= price || (withLongLinks >= price && facts.hasLongWeakLinks());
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
    Analysis size = byDegree                                ? *byDegree
                    : leastWork(facts) < negligibleWork / 4 ? leastFactor(facts)
                                                            : estimatedFactor(facts);
    // The estimate is of the real form, whose factors take twice the flops and the memory of complex ones.
    if (!byDegree && isComplex(situation.options)) size = {size.flops / 2, size.entries / 2};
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
                        text(factor.precision == Precision::Single ? "single " : "double ",
                             factor.compression, factor.scratchFolder.empty() ? "" : " on disk") +
                            (recipes[0].dissect ? " dissected" : ""));
    plan.split = Plan::Whole;
    plan.partition.blocks = 1;
    // `WholeProjection` looks for the symmetry of a complex matrix by itself.
    plan.isSymmetrized = allowsMumps(factor.solver) && !factor.isComplex && facts.isSymmetric();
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
    // A complex matrix has half the rows of its real form, and a half to a quarter of its entries.
    const double graphShare = factor.isComplex ? 0.4 : 1;
    const double dissection =
        graphShare * (280 * facts.entries + 4000 * facts.rows) * (0.2 + 0.8 / facts.ranks);
    const bool isAnalyzed = situation.hasJustAnalyzed(plan);

    Cost& cost = plan.cost;
    cost.iteration = solveWork(facts, ordering.size, factor, ranks);
    cost.iterations = factor.compression > 0 ? 6 : factor.isLight() ? 3 : 1;
    cost.setUp = (isAnalyzed ? 0 : graphShare * analysisWork(facts)) +
                 (dissects && !ordering.isKnown ? dissection : 0) +
                 factorWork(facts, ordering.size, factor, ranks) + cost.iteration;
    const bool isBand = ordering.band && !factor.needsMumps();
    if (isBand) {
      cost.iteration = ordering.band->solve;
      cost.setUp = ordering.band->total(2);
    }
    // About one time in five, light factors fail and exact ones are made after all.
    if (factor.isLight()) cost.risk = negligibleWork + 0.2 * factorWork(facts, ordering.size, {}, ranks);

    // The solver is given a copy of the rows, or of one triangle. MUMPS keeps the whole tree on every rank,
    // and the root holds the whole graph while it orders. With factors on disk the forecast is tight, and
    // relies on MUMPS's own count of its tree.
    const double forTree = isBand ? 0 : factor.scratchFolder.empty() ? 150 : 30;
    plan.footprint = {plan.isSymmetrized || factor.isComplex || isBand ? 1.0 : 2.0, 0, graphShare * forTree,
                      isBand ? 0 : graphShare * 60 * facts.entries / megabyte};
    // The fronts in progress take about half as much as uncompressed factors, or less where those are large.
    const double share = isBand ? 1 : factor.scratchFolder.empty() ? 1.5 : 0.3;
    const double factors = share * factorMegabytes(ordering.size, factor) / (dissects ? facts.ranks : 1);
    // Only the analysis shows whether a complex matrix can be scaled to a symmetric one.
    const double doubt = factor.isComplex ? 3 : 1.5;
    plan.estimateMemory(estimateLoad(facts, facts.fullestShare, factors), situation.options,
                        situation.countIsOpen() ? doubt : HUGE_VAL);
  }
};

}  // namespace

bool hasNarrowBand(const Situation& situation) { return OneBlock::hasNarrowBand(situation); }

const Strategy* oneBlockStrategy() {
  static const OneBlock strategy;
  return &strategy;
}

}  // namespace Cimmino::detail
