// Block Cimmino with a single block: all of a square matrix is factored as it is. Exact factors make this a
// direct solve. Light factors, which are in single precision or compressed, precondition flexible GMRES.
// Either kind may be kept on disk, if the user has named a folder for that.

#include "Cimmino/accuracy/TrialSolve.hpp"
#include "Cimmino/graph/NodeGraph.hpp"
#include "Cimmino/inverse/Inverses.hpp"
#include "Cimmino/multigrid/Suitability.hpp"
#include "Cimmino/planning/CostModel.hpp"

namespace Cimmino::detail {
namespace {

/// The low-rank tolerance that served on every mesh tried. It is absolute, and B's entries are about 1.
constexpr double usualCompression = 1e-4;

struct Choices {
  /// From the lightest factors to the safest. The first that pass their trial are used.
  std::vector<FactorOptions> factors;
  bool dissects = false;
  bool matchesColumns = false;
  bool isSymmetrized = false;
};

/// From these factors to exact ones, and then to a generalized inverse for a singular matrix.
std::vector<FactorOptions> factorsFrom(FactorOptions factor) {
  std::vector<FactorOptions> factors;
  if (factor.compression > 0) {
    // Delayed pivots would break up the clusters that compress.
    factors.emplace_back(factor).staticPivots = true;
    constexpr double tightening = 100;
    factor.compression /= tightening;
  }
  if (factor.isLight()) factors.push_back(factor);
  factor.precision = Precision::Double;
  factor.compression = 0;
  factor.keepsTinyPivots = true;
  factors.push_back(factor);
  factor.singular = true;
  if (factorsAnyKind(factor.solver)) factors.push_back(factor);
  return factors;
}

/// GMRES does well on factors with static pivots that a trial solve would refuse, so it is their only judge.
/// Other light factors get several steps of refinement, which reduce every error but that of a singular
/// matrix.
Trial trialOf(const FactorOptions& factor) {
  constexpr int withRefinement = 6;
  return {factor.staticPivots ? 0
          : factor.isLight()  ? withRefinement
                              : 1,
          Trial::usable, factor.singular, factor.keepsTinyPivots && !factor.singular};
}

const FactorOptions& factorOf(const Attempt& attempt) {
  return attempt.plan.chosen<Choices>().factors[attempt.recipeUsed];
}

/// Orders kinds of factor by their memory.
int weightOf(const FactorOptions& factor) {
  const int bytes = factor.precision == Precision::Single ? 0 : 1;
  return factor.scratchFolder.empty() ? 2 + 2 * bytes + (factor.compression > 0 ? 0 : 1) : bytes;
}

/// The solves that the factors are chosen for. Beside those that are asked for, some test the factors, and a
/// solver that is kept is likely to be used again.
double expectedSolves(const Use& use) {
  constexpr double further = 10;
  return use.linearMap ? FactorOptions().solves : further + use.rightHandSides + use.earlierSolves;
}

/// The order in which to factor, and the size of the factors in it.
struct Ordering {
  bool dissects = false;  ///< By nested dissection on all ranks, or else by minimum degree on the root.
  bool isKnown = false;   ///< Whether the dissection has been computed.
  Analysis size;
  std::optional<EngineWork> band{};  ///< Of the band solver, if the matrix is a narrow band as it stands.
  bool mayBeShared = false;  ///< Whether a dissection may take its place, for the ranks to share the factors.
};

class OneBlock : public Strategy {
 public:
  std::vector<std::string> names() const override { return {"One Block"}; }

  const char* conflict(const SolverOptions& options) const override {
    return options.projection.form == Form::Sweep ? "Projection/Form" : conflictWithOneBlock(options);
  }

  std::vector<Plan> offers(const Situation& situation, double priceToBeat) const override {
    if (!isAllowed(situation)) return {};
    const Attempt* failure = situation.lastFailureOf(this);
    const std::optional<NarrowBand> band = narrowBand(situation);
    if (!band && cannotBeat(situation, priceToBeat)) return {};
    Ordering ordering =
        band ? Ordering{false, false, band->size, band->work} : chooseOrdering(situation, priceToBeat);
    std::vector<Plan> plans;
    const auto offer = [&](Choices choices, const std::string& folder) {
      for (FactorOptions& factor : choices.factors) factor.scratchFolder = folder;
      const bool isTooHeavy = failure != nullptr && failure->outcome == Attempt::NoRoom &&
                              failure->plan.chosen<Choices>().dissects == choices.dissects &&
                              weightOf(choices.factors[0]) >= weightOf(factorOf(*failure));
      if (!isTooHeavy) plans.push_back(plan(situation, ordering, choices));
    };
    const auto offerAll = [&] {
      for (const Choices& choices : worthOffering(situation, ordering, failure)) {
        offer(choices, "");
        if (!situation.options.scratchFolder.empty() && allowsMumps(choices.factors[0].solver))
          offer(choices, situation.options.scratchFolder);
      }
    };
    offerAll();
    const bool lacksRoom = (failure != nullptr && failure->outcome == Attempt::NoRoom) ||
                           (!plans.empty() && plans[0].cost.megabytes > situation.facts.budget);
    if (lacksRoom && ordering.mayBeShared && !std::exchange(ordering.dissects, true)) offerAll();
    return plans;
  }

  /// A sample may miss the part that fills in most. The analysis would show that, but a network's takes long,
  /// and an iteration that was left is not taken up again. So before these factors win in either case, the
  /// root gathers the pattern for a true forecast, as the analysis would have to.
  bool investigate(const Situation& situation, double price) const override {
    const Facts& facts = situation.facts;
    const bool endsAnIteration =
        !situation.attempts.empty() && situation.attempts.back().outcome == Attempt::TooSlow;
    if (facts.factorSizeOfWhole.isKnown() || !facts.factorSize.isKnown() ||
        !(facts.factorSize().isLowerBound || endsAnIteration))
      return false;
    const std::vector<Plan> plans = offers(situation, HUGE_VAL);
    const auto wins = [&](const Plan& plan) { return plan.cost.price(situation.use) == price; };
    return std::any_of(plans.begin(), plans.end(), wins) && facts.factorSizeOfWhole();
  }

  Assembly build(const Plan& plan, const Situation& situation, const Matrix& b,
                 const MakeBlocks& /*blocks*/) const override {
    const auto& choices = plan.chosen<Choices>();
    const Facts& facts = situation.facts;
    FactoredOptions options{{}, choices.dissects, choices.matchesColumns};
    if (choices.isSymmetrized) options.symmetrizer = [&facts] { return facts.symmetrizer(); };
    options.dissection = facts.own<std::shared_ptr<Dissection>>(std::make_shared<Dissection>);
    std::vector<InverseRecipe> recipes;
    for (const FactorOptions& factor : choices.factors) {
      options.factor = factor;
      recipes.push_back({factored(options), trialOf(factor)});
    }
    return {firstAccurate(std::move(recipes))(b)};
  }

  bool stillSuits(const Plan& plan, const Situation& situation) const override {
    return Strategy::stillSuits(plan, situation) &&
           (!plan.chosen<Choices>().isSymmetrized || situation.facts.isSymmetric());
  }

  bool stallIsConclusive(const Attempt& attempt) const override { return !factorOf(attempt).isLight(); }
  void recordChoices(const Plan& plan, SolverOptions& used) const override { recordLabel(plan, used); }

 private:
  static bool isAllowed(const Situation& situation) {
    const SolverOptions& options = situation.options;
    if (situation.facts.goal != Goal::Solution || options.projection.form != Form::Auto) return false;
    if (options.partition.method == PartitionMethod::User) return situation.facts.isGivenOneBlock;
    if (situation.askedBlockCount() == 1 || situation.strategyIsOpen()) return true;
    // The user has asked for a partition, but not for a number of blocks. One is the last resort.
    return situation.countIsOpen() && options.partition.backend != Backend::Scotch &&
           situation.factorsWereTooWeak();
  }

  static std::vector<Choices> worthOffering(const Situation& situation, const Ordering& ordering,
                                            const Attempt* failure) {
    if (failure != nullptr && (failure->outcome != Attempt::NoRoom || failure->recipeUsed > 0)) {
      // Some factors were not accurate enough, so only more accurate ones can help.
      Choices choices = failure->plan.chosen<Choices>();
      std::vector<FactorOptions>& rest = choices.factors;
      rest.erase(rest.begin(),
                 rest.begin() + failure->recipeUsed + (failure->outcome == Attempt::NoRoom ? 0 : 1));
      while (!rest.empty() && rest[0].isLight() && situation.use.linearMap) rest.erase(rest.begin());
      if (rest.empty() || rest[0].singular) return {};
      return {choices};
    }
    const Facts& facts = situation.facts;
    std::vector<Choices> all;
    for (FactorOptions& factor : kindsOfFactor(situation, ordering.size)) {
      factor.isComplex = factorsComplex(situation.options);
      factor.solves = expectedSolves(situation.use);
      all.push_back({factorsFrom(factor), ordering.dissects,
                     ordering.dissects && !facts.isAligned() && !facts.isSymmetric()});
    }
    return all;
  }

  /// Whether the work on a top separator is likely to exceed the `margin`. That guess is from the graph's
  /// radius, and can be far off, so it is used only where the margin is a few times what a true forecast
  /// would cost. A plan that is running is soon reviewed again, so a wrong guess then loses less.
  static bool isLikelyBulky(const Situation& situation, double margin) {
    const Facts& facts = situation.facts;
    constexpr double atFirst = 5, later = 10;
    const double fewTimes =
        !situation.attempts.empty() && situation.attempts.back().wasReady ? later : atFirst;
    if (isSmall(facts) || facts.factorSize.isKnown() ||
        margin > fewTimes * rates::fillForecast(facts.entries, facts.rows))
      return false;
    struct Radius {
      double steps;
    };
    const double radius = facts.own<Radius>([&] { return Radius{radiusOf(*facts.matrix)}; }).steps;
    // Long rows show a mesh, whose lower separators add to that work. A network may have no large one at all.
    constexpr double ofNetwork = 15, ofMesh = 3;
    const double withItsSubtrees = std::clamp(facts.entries / facts.rows / ofNetwork, 1.0, ofMesh);
    return radius > 0 &&
           withItsSubtrees * rates::mumpsFactor.perFlop * std::pow(facts.rows / (2 * radius), 3) >
               margin * facts.ranks;
  }

  static bool cannotBeat(const Situation& situation, double price) {
    // Long links make even the forecast of the fill costly, and it runs on one rank.
    const Facts& facts = situation.facts;
    const double least = leastDirectWork(facts);
    return least >= price || isLikelyBulky(situation, price - least) ||
           (least + rates::fillForecastWithLongLinks(facts.entries, facts.rows) >= price &&
            facts.hasLongWeakLinks());
  }

  /// Minimum degree is quick, and nested dissection leaves less fill on a mesh. Analyses that have been paid
  /// for replace the estimate.
  Ordering chooseOrdering(const Situation& situation, double priceToBeat) const {
    const Facts& facts = situation.facts;
    std::optional<Analysis> byDegree, byDissection;
    for (const Attempt& attempt : situation.attempts) {
      if (attempt.plan.strategy == this && attempt.analysis && attempt.analysis->entries > 0)
        (attempt.plan.chosen<Choices>().dissects ? byDissection : byDegree) = attempt.analysis;
    }
    // Nested dissection has the larger fronts, which run faster, so it may have more entries.
    constexpr double slack = 1.1;
    if (byDissection && (!byDegree || byDissection->entries <= slack * byDegree->entries))
      return {true, true, *byDissection};
    if (byDissection) return {false, false, *byDegree};
    // KLU2 solves a triangle by substitution, which is exact even for a recurrence that grows.
    if (!byDegree && situation.solver() == "Auto" && !factorsComplex(situation.options) &&
        isTriangular(situation))
      return {false, false, leastFactor(facts)};
    Analysis size = byDegree                               ? *byDegree
                    : ordersAtOnce(situation, priceToBeat) ? leastFactor(facts)
                                                           : estimatedFactor(facts);
    // The estimate is of the real form, whose factors take twice the flops and the memory of complex ones.
    if (!byDegree && factorsComplex(situation.options)) size = {size.flops / 2, size.entries / 2};
    // Dissection leaves about half the work, which all ranks share, and it may be what makes the factors fit.
    constexpr double workLeft = 0.5, roomyShare = 0.25;
    const double saved = directWork(facts, size, {"Auto"}, 1).setUp * (1 - workLeft / facts.ranks);
    const bool isHeavy = size.flops > heavyFlopsPerEntry * facts.entries &&
                         (saved > graphShare(factorsComplex(situation.options)) * dissectionWork(facts) ||
                          factorMegabytes(size, {}) > roomyShare * facts.budget);
    // Among many ranks, the first keeps no large factors to itself, where they outweigh what the analysis of
    // shared ones takes there.
    constexpr double mostAlone = 64, leastFill = 4;
    const bool isLopsided = facts.ranks > fewRanks && factorMegabytes(size, {}) > mostAlone &&
                            size.entries > leastFill * facts.entries;
    const bool mayDissect =
        allowsMumps(situation.options.projection.solver) && (byDegree || facts.isAligned());
    return {(isHeavy || isLopsided) && mayDissect, false, size, {}, mayDissect && facts.ranks > 1};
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
      kinds.push_back({situation.solver(), precision, std::max(0.0, asked.compression)});
      if (mayCompress && (isSingle || asked.precision == Precision::Double))
        kinds.push_back({situation.solver(), precision, usualCompression});
    }
    return kinds;
  }

  Plan plan(const Situation& situation, const Ordering& ordering, Choices choices) const {
    const FactorOptions& factor = choices.factors[0];
    Plan plan = newPlan(situation, "one block", flexibleGmresMethod);
    plan.variant = {static_cast<double>(weightOf(factor)), factor.compression, choices.dissects ? 1.0 : 0.0};
    // `factored` looks for the symmetry of a complex matrix by itself.
    choices.isSymmetrized =
        factorsAnyKind(factor.solver) && !factor.isComplex && situation.facts.isSymmetric();
    plan.label = {choices.isSymmetrized ? "LDL^T" : "LU", factor.precision, factor.compression};
    plan.hasFactors = plan.lendsInverse = plan.servesNewValues = true;
    plan.isTrial = false;
    plan.isExact = !factor.isLight();
    constexpr int reviewEvery = 10;
    if (factor.isLight()) plan.progress = {reviewEvery};
    plan.choices = choices;
    const bool isBand = ordering.band && !factor.needsMumps();
    plan.cost =
        isBand ? Cost{ordering.band->total(2), ordering.band->solve} : costOf(plan, situation, ordering);
    constexpr double ifCompressed = 6, ifSingle = 3;
    plan.cost.iterations = factor.compression > 0 ? ifCompressed : factor.isLight() ? ifSingle : 1;
    setMemory(plan, situation, ordering.size, isBand);
    return plan;
  }

  /// A complex matrix has half the rows of its real form, and a half to a quarter of its entries.
  static double graphShare(bool isComplex) {
    constexpr double ofComplex = 0.4;
    return isComplex ? ofComplex : 1;
  }

  static double dissectionWork(const Facts& facts) {
    return rates::dissection(facts.entries, facts.rows) *
           (rates::dissectionSerialShare + (1 - rates::dissectionSerialShare) / facts.ranks);
  }

  static Cost costOf(const Plan& plan, const Situation& situation, const Ordering& ordering) {
    const Facts& facts = situation.facts;
    const auto& choices = plan.chosen<Choices>();
    FactorOptions factor = choices.factors[0];
    const double ranks = choices.dissects ? std::pow(facts.ranks, rates::factorScaling) : 1;
    if (ranks > 1) factor.solver = "MUMPS";
    const EngineWork work = directWork(facts, ordering.size, factor, ranks);
    double ordered =
        situation.hasJustAnalyzed(plan) ? 0 : rates::wholeAnalysis(facts.entries, facts.rows) + work.analysis;
    if (choices.dissects && !ordering.isKnown) ordered += dissectionWork(facts);
    Cost cost;
    cost.iteration = work.solve + rates::aroundSolve(facts.entries, facts.rows) / facts.ranks;
    cost.setUp = graphShare(factor.isComplex) * ordered + work.setUp + cost.iteration;
    constexpr double chanceOfFailure = 0.2;  // Exact factors are then made after all.
    if (factor.isLight())
      cost.risk =
          negligibleWork + chanceOfFailure * directWork(facts, ordering.size, {factor.solver}, ranks).setUp;
    return cost;
  }

  /// What the root takes while the matrix is ordered and analyzed.
  static double orderingMegabytes(const Facts& facts, const Choices& choices) {
    const bool isComplex = choices.factors[0].isComplex;
    constexpr double withValuesPerEntry = 60;
    const double withValues = graphShare(isComplex) * withValuesPerEntry * facts.entries / megabyte;
    if (!choices.dissects || choices.matchesColumns || isComplex) return withValues;
    struct Nodes {
      double megabytes = HUGE_VAL;
    };
    const Nodes& ofMetis = facts.own<Nodes>([&] {
      if (choices.isSymmetrized && hasWeakDiagonal(*facts.matrix)) return Nodes{};
      constexpr double perEdge = 36, perNode = 130;
      const NodeGraph graph(*facts.matrix, choices.isSymmetrized);
      const double ofEdges = perEdge * graph.edges();
      return Nodes{(ofEdges + perNode * graph.nodes()) / megabyte};
    });
    // MUMPS gathers the pattern, beside each rank's two copies of its own entries.
    constexpr double gathered = 20, copied = 28, perRow = 150;
    const double stored = facts.entries / (choices.isSymmetrized ? 2 : 1);
    const double ofMumps =
        ((gathered + copied * facts.fullestShare) * stored + perRow * facts.rows) / megabyte;
    return std::max(std::min(ofMetis.megabytes, withValues), ofMumps);
  }

  static void setMemory(Plan& plan, const Situation& situation, const Analysis& size, bool isBand) {
    const Facts& facts = situation.facts;
    const auto& choices = plan.chosen<Choices>();
    const FactorOptions& factor = choices.factors[0];
    const bool isInCore = factor.scratchFolder.empty();
    // The solver is given a copy of the rows, or of one triangle, and makes another. MUMPS keeps the whole
    // tree on every rank. With factors on disk the first copy is freed, and the forecast is tight: it relies
    // on MUMPS's own count of its tree.
    constexpr double treeBytesPerRow = 150, countedTreeBytesPerRow = 30;
    const double stored = choices.isSymmetrized || factor.isComplex || isBand ? 0.5 : 1;
    const double ofGraph = isBand ? 0 : graphShare(factor.isComplex);
    constexpr double inSingle = 1, inDouble = 16.0 / 12;  // The second copy has both indices of each entry.
    const double copies = isInCore ? 2 : factor.precision == Precision::Single ? inSingle : inDouble;
    plan.footprint = {copies * stored, 0, ofGraph * (isInCore ? treeBytesPerRow : countedTreeBytesPerRow),
                      situation.options.memoryBudget > 0 && !isBand ? orderingMegabytes(facts, choices) : 0};
    // Exact factors need no Krylov basis, and light ones a short one.
    constexpr double ifExact = 14, ifLight = 19;
    if (plan.iteration.method.run == flexibleGmresMethod.run)
      plan.footprint.vectors = factor.isLight() ? ifLight : ifExact;
    // The fronts in progress take about half as much as uncompressed factors, or less where those are large.
    constexpr double withFronts = 1.5, frontsAlone = 0.3;
    const double share = isBand ? 1 : isInCore ? withFronts : frontsAlone;
    const double factors = share * factorMegabytes(size, factor) / (choices.dissects ? facts.ranks : 1);
    // Only the analysis shows whether a complex matrix can be scaled to a symmetric one.
    const double doubt = factor.isComplex ? 2 * usualDoubt : usualDoubt;
    plan.estimateMemory(estimateLoad(facts, facts.fullestShare, factors), situation.options,
                        situation.countIsOpen() ? doubt : HUGE_VAL);
  }
};

}  // namespace

const Strategy* oneBlockStrategy() { return instanceOf<OneBlock>(); }

}  // namespace Cimmino::detail
