// The planner on made-up facts: nothing is factored.

#include "Cimmino/parameters/Parameters.hpp"
#include "Cimmino/planning/Planner.hpp"
#include "Support.hpp"

namespace Cimmino::detail {
namespace {

/// A 3D mesh with 15 entries a row, on 2 ranks.
Facts mesh(double side) {
  Facts facts;
  facts.rows = facts.columns = std::pow(side, 3);
  facts.entries = 15 * facts.rows;
  facts.ranks = 2;
  facts.fullestShare = 0.5;
  facts.factorSize = std::optional(FactorSize{9 * std::pow(side, 4), 6 * std::pow(side, 6)});
  facts.gramProducts = 15 * facts.entries;
  return facts;
}

struct Planning {
  explicit Planning(Facts known, const Values& values = {}, Use wanted = {})
      : options(parseOptions(parameters(values))), facts(std::move(known)), use(wanted) {}

  SolverOptions options;
  Facts facts;
  Use use;
  Planner planner{options, facts, use};
};

TEST(Planner, SmallSystemGetsExactFactorsAndIsNotProbed) {
  Facts facts = mesh(8);
  facts.conditioning = Lazy<Conditioning>::from([]() -> Conditioning { throw Error("probed"); });
  const Plan plan = Planning(facts).planner.first();
  EXPECT_EQ(plan.kind, Plan::OneBlock);
  EXPECT_FALSE(plan.recipe().factor.isLight());
}

TEST(Planner, LargeSystemRentsAndThenBuysLightFactors) {
  Planning p(mesh(60));
  const Plan first = p.planner.first();
  ASSERT_EQ(first.kind, Plan::Sweeps);
  const Patience patience = p.planner.patience(first);
  const Plan second = p.planner.next(first, {Setback::TooSlow}).value();
  EXPECT_EQ(second.kind, Plan::OneBlock);
  EXPECT_EQ(second.recipe().factor.precision, Precision::Single);
  EXPECT_GT(second.recipe().factor.compression, 0);
  EXPECT_LT(patience.mostAhead / patience.credit * first.cost.iteration, 0.15 * second.cost.work());
}

TEST(Planner, NearlyParallelRowsGetExactFactors) {
  Facts facts = mesh(60);
  facts.leastInverseNorm = 1e9;
  const Plan plan = Planning(facts).planner.first();
  EXPECT_EQ(plan.kind, Plan::OneBlock);
  EXPECT_FALSE(plan.recipe().factor.isLight());
}

TEST(Planner, StalledLightFactorsClimbToExactOnes) {
  Planning p(mesh(60), withBlocks(1));
  std::vector<FactorOptions> tried;
  for (std::optional<Plan> plan = p.planner.first(); plan && tried.size() < 9;
       plan = p.planner.next(*plan, {Setback::Stalled}))
    tried.push_back(plan->recipe().factor);
  ASSERT_EQ(tried.size(), 3U);
  EXPECT_LT(tried[1].compression, tried[0].compression);
  EXPECT_FALSE(tried[2].isLight());
}

TEST(Planner, RepeatedUseShiftsTheBalanceToFactors) {
  EXPECT_EQ(Planning(mesh(50), {}, {100}).planner.first().kind, Plan::OneBlock);
  EXPECT_EQ(Planning(mesh(50), {}, {1, true}).planner.first().kind, Plan::OneBlock);
  Planning p(mesh(50));
  const Plan sweeps = p.planner.first();
  int solves = 0;
  for (; solves < 100 && !p.planner.reconsider(sweeps); ++solves) p.planner.recordSolve(sweeps, 150);
  EXPECT_THAT(solves, testing::AllOf(testing::Gt(1), testing::Lt(12)));
}

TEST(Planner, TighterBudgetGivesMoreBlocksAndThenARefusal) {
  const auto within = [](double megabytes) {
    Facts facts = mesh(150);
    facts.budget = megabytes;
    return Planning(facts, {{"Partition/Replication", "0.1"}}).planner.first();
  };
  EXPECT_EQ(within(1e6).kind, Plan::OneBlock);
  EXPECT_EQ(within(6000).kind, Plan::Blocks);
  EXPECT_GT(within(4000).partition.blocks, within(6000).partition.blocks);
  EXPECT_THAT(messageOf([&] { within(100); }), HasSubstr("above the Memory Budget"));
}

TEST(Planner, WithoutRoomForOneBlockSlowSweepsWidenOnlyIfTheBlocksAreSmall) {
  for (const auto& [megabytes, widens] : {std::pair{2500, true}, std::pair{6000, false}}) {
    Facts facts = mesh(150);
    facts.budget = megabytes;
    Planning p(facts);
    const Plan second = p.planner.next(p.planner.first(), {Setback::TooSlow}).value();
    EXPECT_EQ(second.isWide, widens);
    EXPECT_EQ(second.kind, widens ? Plan::Sweeps : Plan::Blocks);
    const std::optional<Plan> third = p.planner.next(second, {Setback::TooSlow});
    EXPECT_FALSE(third && third->isWide);
  }
}

TEST(Planner, AnalysisThatWouldBreakAGivenBudgetIsNotTried) {
  Facts facts = mesh(50);
  facts.factorSize = std::optional(FactorSize{facts.entries, 20 * facts.entries});
  facts.budget = 100;
  EXPECT_EQ(Planning(facts, {}, {100}).planner.first().kind, Plan::OneBlock);
  EXPECT_NE(Planning(facts, {{"Memory Budget", "100"}}, {100}).planner.first().kind, Plan::OneBlock);
}

TEST(Planner, ExplicitParametersWin) {
  Planning sweeps(mesh(8), {{"Projection/Form", "Sweep"}, {"Projection/Relaxation", "0.7"}});
  const Plan plan = sweeps.planner.first();
  EXPECT_EQ(plan.recipe().relaxation, 0.7);
  EXPECT_FALSE(sweeps.planner.next(plan, {Setback::TooSlow}));
  EXPECT_EQ(Planning(mesh(60), withBlocks(7)).planner.first().partition.blocks, 7);
  EXPECT_FALSE(
      Planning(mesh(60), withBlocks(1, {{"Projection/Precision", "Double"}, {"Projection/Compression", "0"}}))
          .planner.first()
          .recipe()
          .factor.isLight());
  const Plan paper = Planning(mesh(60), {{"Preset", "Paper"}}).planner.first();
  EXPECT_EQ(paper.recipe().form, Form::Augmented);
  EXPECT_FALSE(paper.recipe().factor.isLight());
}

}  // namespace
}  // namespace Cimmino::detail
