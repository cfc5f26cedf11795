// The planner on made-up facts: nothing is factored.

#include <random>

#include "Cimmino/multigrid/Suitability.hpp"
#include "Cimmino/parameters/Parameters.hpp"
#include "Cimmino/planning/Planner.hpp"
#include "Cimmino/platform/Text.hpp"
#include "Cimmino/strategies/Strategies.hpp"
#include "Support.hpp"

namespace Cimmino::detail {
namespace {

/// A 3D mesh with 15 entries a row, on 2 ranks.
Facts mesh(double side, double megabytes = HUGE_VAL) {
  Facts facts;
  facts.rows = facts.columns = std::pow(side, 3);
  facts.entries = 15 * facts.rows;
  facts.ranks = 2;
  facts.fullestShare = 0.5;
  facts.budget = megabytes;
  facts.factorSize = FactorSize{9 * std::pow(side, 4), 6 * std::pow(side, 6)};
  facts.gramProducts = 15 * facts.entries;
  return facts;
}

bool isLight(const Description& label) {
  return label.precision == Precision::Single || label.compression > 0;
}

/// A planner that has started its first plan.
struct Planning {
  explicit Planning(Facts known, const Values& values = {}, Use wanted = {})
      : options(parseOptions(parameters(values))), facts(std::move(known)), use(wanted) {
    planner.start();
  }

  const Plan& plan() const { return planner.plan(); }
  /// Sets the plan up and has it fail. False if no other follows.
  bool fail(Attempt::Outcome outcome) {
    planner.setReady(0);
    return planner.afterFailure(outcome, 0, options.iteration.maximumIterations);
  }

  SolverOptions options;
  Facts facts;
  Use use;
  Planner planner{allStrategies(), options, facts, use};
};

TEST(Planner, SmallSystemGetsExactFactorsAndIsNotProbed) {
  Facts facts = mesh(8);
  facts.conditioning = Lazy<Conditioning>::from([]() -> Conditioning { throw Error("probed"); });
  facts.leastInverseNorm = Lazy<double>::from([]() -> double { throw Error("probed"); });
  const Plan plan = Planning(facts).plan();
  EXPECT_EQ(plan.method, "one block");
  EXPECT_FALSE(isLight(plan.label));
}

TEST(Planner, LargeSystemTriesSweepsBrieflyAndThenLightFactors) {
  Planning p(mesh(60));
  const Plan first = p.plan();
  ASSERT_EQ(first.method, "sweeps");
  int done = 10;
  while (!p.planner.shouldLeave(done, 10000 - done, HUGE_VAL)) done += 10;
  ASSERT_TRUE(p.fail(Attempt::TooSlow));
  EXPECT_EQ(p.plan().method, "one block");
  EXPECT_EQ(p.plan().label.precision, Precision::Single);
  EXPECT_GT(p.plan().label.compression, 0);
  EXPECT_LT(done * first.cost.iteration, 0.15 * p.plan().cost.price(p.use));
}

/// Five points on a square, with that many ranks.
Facts plane(double side, int ranks, double megabytes = HUGE_VAL) {
  Facts facts = mesh(1, megabytes);
  facts.rows = facts.columns = side * side;
  facts.entries = 5 * facts.rows;
  facts.gramProducts = 5 * facts.entries;
  facts.ranks = ranks;
  facts.fullestShare = 1.0 / ranks;
  facts.factorSize = FactorSize{36 * facts.rows, 17 * std::pow(side, 3)};
  return facts;
}

TEST(Planner, MoreRanksDoNotLengthenADetour) {
  const auto sweepsOn = [](int ranks, double toGo) {
    Planning p(plane(1500, ranks));
    int done = 10;
    while (p.plan().method == "sweeps" && done < 1000 && !p.planner.shouldLeave(done, 10000 - done, toGo))
      done += 10;
    return done;
  };
  for (const int ranks : {4, 16, 64})
    EXPECT_LE(sweepsOn(ranks, HUGE_VAL), sweepsOn(2, HUGE_VAL) + 10) << ranks;
  EXPECT_LE(sweepsOn(16, 2000), sweepsOn(2, 2000) + 10);
  // Sweeps that would end long before the factors stay, though two ranks would have left them.
  EXPECT_LT(sweepsOn(2, 800), 1000);
  EXPECT_EQ(sweepsOn(256, 800), 1000);
}

TEST(Planner, ManyRanksShareLargeFactorsAndFewDoWhereOneLacksRoom) {
  const Values oneBlock{{"Strategy", "One Block"}};
  const auto megabytesOn = [&](int ranks, double budget) {
    return Planning(plane(700, ranks, budget), oneBlock).plan().cost.megabytes;
  };
  EXPECT_LT(megabytesOn(16, HUGE_VAL), megabytesOn(1, HUGE_VAL) / 4);
  EXPECT_GT(megabytesOn(4, HUGE_VAL), megabytesOn(1, HUGE_VAL) / 2);
  Planning tight(plane(700, 4, 200), oneBlock);
  ASSERT_TRUE(tight.planner.afterAnalysis({1e10, 4e7, 500}));
  EXPECT_LT(tight.plan().cost.megabytes, megabytesOn(4, HUGE_VAL) / 2);
}

TEST(Planner, AdvisesMoreRanksOnlyWhereTheyWouldFit) {
  const auto refusal = [](double budget, int ranks) {
    const Values values{{"Strategy", "One Block"}, {"Memory Budget", std::to_string(budget)}};
    return messageOf([&] { Planning(plane(700, ranks, budget), values); });
  };
  // The root analyzes the whole pattern, however many ranks there are.
  EXPECT_THAT(refusal(60, 1), testing::AllOf(HasSubstr("raise it"), testing::Not(HasSubstr("more ranks"))));
  EXPECT_THAT(refusal(60, 64), HasSubstr("raise it"));
  const std::string advice = refusal(170, 1), before = "use more ranks (about ";
  ASSERT_THAT(advice, HasSubstr(before));
  const int ranks = std::stoi(advice.substr(advice.find(before) + before.size()));
  EXPECT_EQ(refusal(170, ranks), "nothing was thrown");
  EXPECT_EQ(refusal(170, 16), "nothing was thrown");
}

TEST(Planner, PatternIsGatheredOnlyBeforeFactorsWinOnALowerBound) {
  const auto planFor = [](double boundedFill, bool& isGathered) {
    Facts facts = plane(700, 8);
    facts.factorSize =
        FactorSize{boundedFill * facts.entries, 20 * std::pow(boundedFill, 3) * facts.entries, true};
    facts.factorSizeOfWhole = Lazy<std::optional<FactorSize>>::from([&] {
      isGathered = true;
      return FactorSize{1e10, 1e15};
    });
    return Planning(facts, {}, Use{50}).plan().method;
  };
  bool isGathered = false;
  EXPECT_EQ(planFor(100, isGathered), "sweeps");
  EXPECT_FALSE(isGathered);
  EXPECT_EQ(planFor(1, isGathered), "sweeps");
  EXPECT_TRUE(isGathered);
}

TEST(Planner, IterationIsNotLeftOnASampleThatMissedTheFill) {
  for (const double toGo : {200.0, 3000.0}) {
    Facts facts = plane(1500, 16);
    bool isGathered = false;
    facts.factorSizeOfWhole = Lazy<std::optional<FactorSize>>::from([&] {
      isGathered = true;
      return FactorSize{1e10, 1e15};
    });
    Planning p(facts);
    ASSERT_EQ(p.plan().method, "sweeps");
    for (int done = 10; done < 1000; done += 10)
      EXPECT_FALSE(p.planner.shouldLeave(done, 10000 - done, toGo));
    EXPECT_EQ(isGathered, toGo > 1000);  // Only where the sample would have ended the sweeps.
  }
}

TEST(Planner, AllGuessesShareOneAllowance) {
  Facts facts = mesh(60);
  Suitability easy;
  easy.kind = Suitability::NearMMatrix;
  easy.radius = 200;
  facts.keep(easy);
  Planning p(facts);
  double spent = 0;
  while (p.plan().isTrial) {
    int done = 10;
    while (!p.planner.shouldLeave(done, 10000 - done, HUGE_VAL)) done += 10;
    spent += p.plan().cost.setUp + done * p.plan().cost.iteration;
    p.planner.recordIterations(done, false, 1);
    ASSERT_TRUE(p.fail(Attempt::TooSlow));
  }
  EXPECT_GE(p.planner.attempts().size(), 3U);
  EXPECT_LT(spent, 0.13 * p.plan().cost.price(p.use));
}

Facts withShortPaths() {
  Facts facts = mesh(80);
  Suitability easy;
  easy.kind = Suitability::NearMMatrix;
  easy.balance.rows.positive = 0;
  easy.radius = 15;
  facts.keep(easy);
  return facts;
}

TEST(Planner, GraphWithShortPathsGetsRelaxationFirst) {
  EXPECT_EQ(Planning(withShortPaths()).plan().method, "relaxation");
}

TEST(Planner, RelaxationGoesOnIfItsMultigridCannotBeSetUp) {
  for (const Attempt::Outcome outcome : {Attempt::NoRoom, Attempt::Inaccurate}) {
    Planning p(withShortPaths());
    ASSERT_TRUE(p.planner.shouldLeave(40, 9960, 300));
    ASSERT_TRUE(p.fail(Attempt::TooSlow));
    ASSERT_EQ(p.plan().method, "multigrid");
    ASSERT_TRUE(p.planner.afterFailure(outcome, 0, 9960));
    EXPECT_EQ(p.plan().method, "relaxation");
  }
}

TEST(Planner, SlowPlanIsResumedLastAndOnlyForAUseThatItSuits) {
  for (const bool needsProjections : {false, true}) {
    Planning p(withShortPaths());
    ASSERT_TRUE(p.planner.shouldLeave(40, 9960, 300));
    ASSERT_TRUE(p.fail(Attempt::TooSlow));
    p.use.linearMap = p.use.ofProjections = needsProjections;
    while (p.plan().method != "relaxation" && p.fail(Attempt::Stalled)) continue;
    EXPECT_EQ(p.plan().method == "relaxation", !needsProjections);
  }
}

TEST(Planner, IterationIsNotLeftForFactorsOfUnknownSize) {
  Facts facts = mesh(32);
  Suitability dominant;
  dominant.kind = Suitability::Dominant;
  dominant.balance.isSymmetric = true;
  dominant.balance.rows = dominant.balance.columns = {0, 0, 0, 0, 0, 0.5, false};
  dominant.radius = 30;
  facts.keep(dominant);
  Planning p(facts);
  ASSERT_EQ(p.plan().method, "relaxation");
  p.planner.setReady(0);
  EXPECT_FALSE(p.planner.shouldLeave(100, 9900, 300));
}

TEST(Planner, SweepsAreNotTriedOnASymmetricMatrixUnlessItIsWellConditioned) {
  const auto methodFor = [](bool flipsRows, Conditioning conditioning) {
    Facts facts = mesh(50);
    facts.isSymmetric = true;
    facts.symmetrizer = std::make_shared<const Symmetrizer>(Symmetrizer{{}, {}, flipsRows});
    facts.conditioning = conditioning;
    return Planning(facts).plan().method;
  };
  EXPECT_EQ(methodFor(false, Conditioning::Poor), "one block");
  EXPECT_EQ(methodFor(false, Conditioning::Good), "sweeps");
  EXPECT_EQ(methodFor(true, Conditioning::Poor), "sweeps");
}

TEST(Planner, SweepsThatAreNearTheirEndGoOn) {
  EXPECT_FALSE(Planning(mesh(60)).planner.shouldLeave(2000, 8000, 50));
}

TEST(Planner, NearlyParallelRowsGetExactFactors) {
  Facts facts = mesh(60);
  facts.leastInverseNorm = Lazy<double>::from([] { return 1e9; });
  const Plan plan = Planning(facts).plan();
  EXPECT_EQ(plan.method, "one block");
  EXPECT_FALSE(isLight(plan.label));
}

TEST(Planner, StalledLightFactorsGiveWayToExactOnes) {
  Planning p(mesh(60), withBlocks(1));
  std::vector<Description> tried{p.plan().label};
  while (tried.size() < 9 && p.fail(Attempt::Stalled)) tried.push_back(p.plan().label);
  ASSERT_EQ(tried.size(), 5U);
  EXPECT_LT(tried[1].compression, tried[0].compression);
  EXPECT_FALSE(isLight(tried[2]));
  // If growing pivots have ruined LU too, the projection on all rows is stable.
  EXPECT_EQ(tried[3].form, "Gram");
  EXPECT_EQ(tried[4].form, "Augmented");
}

TEST(Planner, RepeatedUseShiftsTheBalanceToFactors) {
  EXPECT_EQ(Planning(mesh(50), {}, {100}).plan().method, "one block");
  EXPECT_EQ(Planning(mesh(50), {}, {1, true}).plan().method, "one block");
  Planning p(mesh(50));
  ASSERT_EQ(p.plan().method, "sweeps");
  for (; p.use.earlierSolves < 100 && !p.planner.beforeSolve(); ++p.use.earlierSolves)
    p.planner.recordIterations(150, true, 0);
  ASSERT_EQ(p.plan().method, "one block");
  // The change comes once the solves so far would have repaid the factors, and the risk of light ones.
  const Cost& factors = p.plan().cost;
  const double saving =
      150 * p.planner.attempts()[0].plan.cost.iteration - factors.iterations * factors.iteration;
  EXPECT_NEAR(p.use.earlierSolves * saving / (factors.setUp + factors.risk), 1.1, 0.2);
}

TEST(Planner, LongRunMovesOnlyForAClearGainAndMovesBackWithoutOne) {
  const auto runWith = [](Planning& p, int iterations) {
    for (; p.use.earlierSolves < 5000 && !p.planner.beforeSolve(); ++p.use.earlierSolves)
      p.planner.recordIterations(iterations, true, 0);
  };
  Planning quick(mesh(50)), slow(mesh(50));
  runWith(quick, 50);
  EXPECT_EQ(quick.planner.attempts().size(), 1U);

  runWith(slow, 150);
  ASSERT_EQ(slow.plan().method, "one block");
  const int movedAt = slow.use.earlierSolves;
  runWith(slow, 40);
  EXPECT_EQ(slow.planner.attempts().size(), 3U);
  EXPECT_LE(slow.use.earlierSolves, movedAt + 1);
}

TEST(Planner, TighterBudgetGivesMoreBlocksAndThenARefusal) {
  const auto within = [](double megabytes) {
    return Planning(mesh(150, megabytes), {{"Partition/Replication", "0.1"}}).plan();
  };
  EXPECT_EQ(within(1e6).method, "one block");
  EXPECT_EQ(within(6000).method, "RIP blocks");
  EXPECT_GT(within(4500).partition.blocks, within(6000).partition.blocks);
  // Still more blocks would have smaller factors, but their fixed cost outweighs that.
  EXPECT_THAT(messageOf([&] { within(4000); }), HasSubstr("with 16384 blocks"));
  EXPECT_THAT(messageOf([&] { within(100); }), HasSubstr("above the Memory Budget"));
}

TEST(Planner, WithoutRoomForOneBlockBothWideSweepsAndBlocksAreTried) {
  Planning p(mesh(150, 4500));
  bool triedWideSweeps = false;
  bool triedBlocks = false;
  while (p.fail(Attempt::Stalled)) {
    EXPECT_NE(p.plan().method, "one block");
    triedWideSweeps = triedWideSweeps || (p.plan().method == "sweeps" && p.plan().width > 1);
    triedBlocks = triedBlocks || p.plan().method == "RIP blocks";
  }
  EXPECT_TRUE(triedWideSweeps);
  EXPECT_TRUE(triedBlocks);
}

TEST(Planner, AnalysisThatWouldBreakAGivenBudgetIsNotTried) {
  Facts facts = mesh(50, 100);
  facts.factorSize = FactorSize{facts.entries, 20 * facts.entries};
  EXPECT_EQ(Planning(facts, {}, {100}).plan().method, "one block");
  EXPECT_NE(Planning(facts, {{"Memory Budget", "100"}}, {100}).plan().method, "one block");
}

TEST(Planner, StallOnASingularMatrixEndsTheSearch) {
  Facts facts = mesh(8);
  EXPECT_TRUE(Planning(facts).fail(Attempt::Stalled));
  facts.isPlainlySingular = true;
  EXPECT_FALSE(Planning(facts).fail(Attempt::Stalled));
}

TEST(Planner, ExplicitParametersWin) {
  Planning sweeps(mesh(8), {{"Projection/Form", "Sweep"}, {"Projection/Relaxation", "0.7"}});
  SolverOptions used;
  sweeps.plan().strategy->recordChoices(sweeps.plan(), used);
  EXPECT_EQ(used.projection.relaxation, 0.7);
  EXPECT_FALSE(sweeps.fail(Attempt::TooSlow));
  EXPECT_EQ(Planning(mesh(60), withBlocks(7)).plan().partition.blocks, 7);
  EXPECT_FALSE(isLight(
      Planning(mesh(60), withBlocks(1, {{"Projection/Precision", "Double"}, {"Projection/Compression", "0"}}))
          .plan()
          .label));
  EXPECT_STREQ(Planning(mesh(8)).plan().iteration.method.name, "Flexible GMRES");
  EXPECT_STREQ(Planning(mesh(8), {{"Iteration/Method", "Block CG"}}).plan().iteration.method.name,
               "Block CG");
  const Plan paper = Planning(mesh(60), {{"Preset", "Paper"}}).plan();
  EXPECT_EQ(paper.label.form, "Augmented");
  EXPECT_FALSE(isLight(paper.label));
}

/// Draws facts, parameters and failures from a seed.
class Chance {
 public:
  explicit Chance(int seed) : engine_(seed) {}
  int below(int n) { return static_cast<int>(engine_() % n); }
  bool oneIn(int n) { return below(n) == 0; }
  template <class T>
  T among(std::initializer_list<T> values) {
    return values.begin()[below(static_cast<int>(values.size()))];
  }

  Facts facts() {
    Facts facts = mesh(among({3, 8, 25, 60, 200}));
    facts.goal = among({Goal::Solution, Goal::Solution, Goal::NearestSolution, Goal::LeastSquares});
    facts.ranks = among({1, 2, 16});
    facts.fullestShare = 1.0 / facts.ranks;
    facts.budget = oneIn(3) ? HUGE_VAL : among({30, 100, 300, 3000}) * facts.entries / facts.ranks / megabyte;
    facts.isAligned = !oneIn(3);
    facts.isSymmetric = oneIn(3);
    facts.isScattered = oneIn(4);
    facts.isPlainlySingular = oneIn(8);
    facts.leastInverseNorm = oneIn(6) ? 1e9 : 1;
    facts.conditioning = among({Conditioning::Good, Conditioning::Moderate, Conditioning::Poor});
    Suitability suitability;
    suitability.kind = among(
        {Suitability::Unsuitable, Suitability::Symmetric, Suitability::Dominant, Suitability::NearMMatrix});
    suitability.balance.isSymmetric = facts.isSymmetric();
    suitability.radius = among({2, 200});
    facts.keep(suitability);
    facts.hasLongWeakLinks = oneIn(4);
    if (oneIn(3)) {
      const std::vector<Id> rows(9, static_cast<Id>(facts.rows / 9)),
          entries(9, static_cast<Id>(facts.entries / 9));
      const BlockGraph::Link link{0, 1, among({1e-5, 1e-3}) * facts.rows, rows[0]};
      auto found = std::make_shared<const RatedPartition>(
          RatedPartition{{9, {}}, {rows, entries, entries, {link}, facts.entries}});
      facts.subsystems = decltype(facts.subsystems)::from([found] { return found; });
    }
    return facts;
  }

  Values values() {
    Values values;
    const int kind = below(6);
    if (kind == 0) values["Strategy"] = among({"Sweeps", "One Block", "Blocks"});
    if (kind == 1) values["Partition/Number of Blocks"] = among({"1", "5"});
    if (kind == 2) values["Projection/Form"] = among({"Sweep", "Gram", "Augmented"});
    if (oneIn(4)) values["Projection/Precision"] = "Double";
    if (oneIn(4)) values["Projection/Compression"] = "0";
    if (oneIn(4)) values["Iteration/Method"] = among({"Block CG", "Stationary"});
    return values;
  }

 private:
  std::mt19937 engine_;
};

void expectRespects(const Plan& plan, const Values& values) {
  const auto asked = [&](const char* path) { return values.count(path) > 0 ? values.at(path) : ""; };
  const Description& label = plan.label;
  const bool isSweeps = asked("Strategy") == "Sweeps" || asked("Projection/Form") == "Sweep";
  EXPECT_TRUE(!isSweeps || label.form == "Sweep");
  EXPECT_TRUE(asked("Strategy") != "One Block" || (plan.partition.blocks == 1 && plan.hasFactors));
  EXPECT_TRUE(asked("Strategy") != "Blocks" || plan.method == "RIP blocks");
  EXPECT_TRUE(asked("Projection/Form") != "Gram" || label.form == "Gram");
  EXPECT_TRUE(asked("Projection/Form") != "Augmented" || label.form == "Augmented");
  EXPECT_THAT(asked("Partition/Number of Blocks"), testing::AnyOf("", text(plan.partition.blocks)));
  EXPECT_THAT(asked("Iteration/Method"), testing::AnyOf("", plan.iteration.method.name));
  EXPECT_TRUE(asked("Projection/Precision").empty() || label.precision == Precision::Double);
  EXPECT_TRUE(asked("Projection/Compression").empty() || label.compression == 0);
}

/// Fails the running plan in some way. False if the planner gives up.
bool failAtRandom(Planning& p, Chance& chance) {
  // Factors of several blocks, or of one, have at least one safer recipe to go on to.
  const int recipe = p.plan().isTrial ? 0 : chance.below(2);
  const auto outcome =
      chance.among({Attempt::TooSlow, Attempt::Stalled, Attempt::NoRoom, Attempt::Inaccurate});
  if (outcome <= Attempt::Stalled) p.planner.setReady(recipe);
  return p.planner.afterFailure(outcome, recipe, chance.among({30, 10000})) && !p.planner.isExhausted();
}

TEST(Property, PlannerEndsAfterTryingAllThatFitsAndRespectsParameters) {
  int planned = 0;
  std::map<std::string, int> seen;
  for (int seed = 0; seed < 3000; ++seed) {
    SCOPED_TRACE(seed);
    Chance chance(seed);
    const Facts facts = chance.facts();
    const Values values = chance.values();
    std::optional<Planning> p;
    try {
      p.emplace(facts, values, Use{chance.among({1, 1, 50}), chance.oneIn(8)});
    } catch (const InputError& refusal) {
      EXPECT_THAT(refusal.what(), HasSubstr("above the Memory Budget"));
      continue;
    }
    ++planned;
    const std::vector<Attempt>& attempts = p->planner.attempts();
    const auto failuresOf = [&](const Plan& plan, Attempt::Outcome from) {
      return std::count_if(attempts.begin(), attempts.end(),
                           [&](const Attempt& a) { return a.plan.isSameAs(plan) && a.outcome >= from; });
    };
    do {
      ASSERT_LT(attempts.size(), 60U);
      expectRespects(p->plan(), values);
      ++seen[p->plan().subsystems ? p->plan().label.form + " of subsystems" : p->plan().method];
      EXPECT_LE(p->plan().cost.leastMegabytes, facts.budget);
      // A plan that was only overtaken may be resumed once, after all others have failed.
      EXPECT_EQ(failuresOf(p->plan(), Attempt::Stalled), 0);
      EXPECT_LE(failuresOf(p->plan(), Attempt::TooSlow), 1);
    } while (failAtRandom(*p, chance));

    if (facts.isPlainlySingular() && attempts.back().outcome == Attempt::Stalled) continue;
    for (const Plan& plan : p->planner.candidates())
      EXPECT_TRUE(plan.cost.leastMegabytes > facts.budget || failuresOf(plan, Attempt::TooSlow) > 0)
          << plan.method;
  }
  EXPECT_GT(planned, 2000);
  for (const char* kind : {"multigrid", "relaxation", "LU of subsystems", "Gram of subsystems", "one block",
                           "sweeps", "RIP blocks"})
    EXPECT_GT(seen[kind], 20) << kind;
}

}  // namespace
}  // namespace Cimmino::detail
