// The search for weakly coupled subsystems, and the plans on them.

#include "Cimmino/graph/LongLinks.hpp"
#include "Cimmino/io/Gallery.hpp"
#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/parameters/Parameters.hpp"
#include "Cimmino/partition/Clustering.hpp"
#include "Cimmino/partition/RipGraph.hpp"
#include "Cimmino/partition/Subsystems.hpp"
#include "Cimmino/planning/Planner.hpp"
#include "Cimmino/strategies/Strategies.hpp"
#include "Planted.hpp"

namespace Cimmino::detail {
namespace {

RatedPartition subsystemsOf(const Matrix& scaled, int blocks = 0) {
  return findSubsystems(scaled, {PartitionMethod::Rip, Backend::Auto, blocks}).value_or(RatedPartition{});
}

const std::vector<int> equal(6, 20);
const std::vector<int> unequal{10, 40, 14, 25, 18, 30, 12};

TEST(Subsystems, CutIsThePlantedOneWhetherOrNotTheCountIsNamed) {
  for (const std::vector<int>& sides : {equal, unequal}) {
    for (const double coupling : {1e-2, 1e-3, 1e-4, 1e-6}) {
      for (const bool isChain : {false, true}) {
        const Planted planted(sides, coupling, isChain);
        const Matrix scaled = planted.scaled();
        const double best = contract(scaled, buildRipGraph(scaled), planted.partition(scaled.rows())).cut();
        for (const int named : {0, count(sides)}) {
          SCOPED_TRACE(
              text(count(sides), " subsystems, coupling ", coupling, ", chain ", isChain, ", named ", named));
          const RatedPartition found = subsystemsOf(scaled, named);
          // Along a chain, a small subsystem may share its neighbour's block.
          const int fewest = isChain && named == 0 && sides == unequal ? 3 : count(sides);
          EXPECT_THAT(found.partition.blocks, testing::AllOf(testing::Ge(fewest), testing::Le(count(sides))));
          EXPECT_LT(found.graph.cut(), 1.2 * best);
        }
      }
    }
  }
}

TEST(Subsystems, CutIsThatOfTheWholeRipGraph) {
  const Matrix scaled = Planted(unequal, 1e-3).scaled();
  const RatedPartition found = subsystemsOf(scaled);
  ASSERT_GT(found.partition.blocks, 1);
  const BlockGraph whole = contract(scaled, buildRipGraph(scaled), found.partition);
  EXPECT_NEAR(found.graph.cut(), whole.cut(), 1e-12 * whole.cut());
  EXPECT_EQ(found.graph.rows, whole.rows);
}

TEST(Subsystems, AreTheSameOnAnyNumberOfRanks) {
  const Planted planted(unequal, 1e-2);
  EXPECT_EQ(gatherAll(subsystemsOf(planted.scaled()).partition.blockOfRow),
            subsystemsOf(planted.scaled(Team(MPI_COMM_SELF))).partition.blockOfRow);
}

TEST(Subsystems, AMeshHasNone) {
  for (const char* name : {"convection2d:50", "convection3d:24"}) {
    Matrix scaled = generate(world(), name).matrix;
    scale(scaled);
    EXPECT_FALSE(findSubsystems(scaled, {})) << name;
  }
}

TEST(Subsystems, CouplingsAreLongLinksAndAMeshsWeakEntriesAreNot) {
  const Planted planted(std::vector<int>(6, 40), 1e-4);
  const double couplings = planted.n / 3.0;
  EXPECT_THAT(countLongWeakLinks(planted.scaled(), false, false, 100),
              testing::AllOf(testing::Gt(couplings / 2), testing::Lt(1.1 * couplings)));

  constexpr Id side = 100;
  const Layout all = Layout::even(world(), side * side);
  std::vector<Entry> anisotropic;
  for (Id i = all.first(); i < all.first() + all.local(); ++i) {
    for (const Id j : {i - side, i - 1, i, i + 1, i + side}) {
      if (j >= 0 && j < side * side) anisotropic.push_back({i, j, std::abs(i - j) == side ? -1e-4 : 0.5});
    }
  }
  const Matrix mesh = Matrix::fromEntries(all, all, std::move(anisotropic));
  for (const bool aligned : {false, true}) EXPECT_EQ(countLongWeakLinks(mesh, aligned, false, 100), 0);
}

TEST(Subsystems, ComplexCouplingsAreLongLinksToo) {
  const Planted planted(std::vector<int>(6, 30), 1e-4);
  const Layout all = Layout::even(world(), 2 * Id{planted.n});
  std::vector<Entry> realForm;
  for (const Entry& e : planted.entries) {
    for (const int k : {0, 1, 2, 3}) {
      if (all.owns(2 * e.row + k / 2)) realForm.push_back({2 * e.row + k / 2, 2 * e.column + k % 2, e.value});
    }
  }
  EXPECT_GT(countLongWeakLinks(Matrix::fromEntries(all, all, std::move(realForm)), false, true, 100),
            planted.n / 3);
}

TEST(Subsystems, FewerBlocksAreEvenGroupsOfWholeOnes) {
  const RatedPartition found = subsystemsOf(Planted(std::vector<int>(12, 15), 1e-4).scaled(), 2);
  EXPECT_THAT(found.graph.rows, testing::ElementsAre(6 * 225, 6 * 225));
  EXPECT_LT(found.graph.couplingStrength(), 1e-2);
}

Csr graphOf(const std::vector<std::vector<std::pair<int, double>>>& rows) {
  Csr graph;
  for (const auto& row : rows) {
    for (const auto& [v, cost] : row) graph.append(v, cost);
    graph.endRow();
  }
  return graph;
}

TEST(Subsystems, SmallPiecesGoWhereTheirEdgesSumToMost) {
  // Piece 3 has its costliest edge to piece 0, but the two others outweigh it once 1 and 2 are one block.
  const Csr graph = graphOf({{{3, 3}}, {{2, 9}, {3, 2}}, {{1, 9}, {3, 2}}, {{0, 3}, {1, 2}, {2, 2}}, {}});
  const Layout all(Team(MPI_COMM_SELF), graph.rows());
  const PieceLevels levels(Matrix::withGhosts(all, all, graph, {}), {10, 10, 10, 1, 1}, 5, Leader::First);
  ASSERT_THAT(levels.rows(), testing::UnorderedElementsAre(11, 10, 10));
  std::vector<int> blocks;
  for (const Id rows : levels.rows()) blocks.push_back(rows == 11 ? 0 : 1);
  // The last piece has no edge, and goes to the smaller block.
  EXPECT_THAT(levels.refined(blocks, 2), testing::ElementsAre(0, 1, 1, 1, 0));
}

TEST(Subsystems, MergeTreeJoinsByAverageLinkage) {
  // Two pairs. The bundle between them weighs more than either's own edge.
  const Csr graph =
      graphOf({{{1, 3}, {2, 2}, {3, 2}}, {{0, 3}, {2, 2}}, {{0, 2}, {1, 2}, {3, 4}}, {{0, 2}, {2, 4}}});
  const MergeTree tree(graph, {10, 10, 10, 9});
  std::vector<std::pair<Id, double>> cuts;
  for (const CutLevel& level : tree.levels()) cuts.emplace_back(level.pieces, level.cut);
  EXPECT_EQ(cuts, (decltype(cuts){{4, 13}, {3, 9}, {2, 6}, {1, 0}}));
  EXPECT_THAT(tree.piecesAt(2), testing::ElementsAre(0, 0, 1, 1));
}

const Planted& small() {
  static const Planted planted({10, 22, 14, 18}, 3e-3);
  return planted;
}

Statistics partitioned(const Values& values) {
  Solver solver(Application(small().dense()).matrix(), parameters(values));
  solver.partition();
  return solver.statistics();
}

TEST(Subsystems, KeepTheirSizesUnlessAnImbalanceIsSet) {
  const Statistics open = partitioned({{"Scaling/Effort", "Thorough"}});  // As with a number of blocks.
  EXPECT_EQ(open.blocks, 4);
  EXPECT_NEAR(open.rowImbalance, 22 * 22 * 4.0 / small().n - 1, 1e-12);
  EXPECT_EQ(partitioned(withBlocks(4)).interBlockInnerProduct, open.interBlockInnerProduct);
  for (const Values& held : {Values{{"Partition/Imbalance", "0.1"}}, Values{{"Preset", "Paper"}}})
    EXPECT_LT(partitioned(withBlocks(4, held)).rowImbalance, 0.11);
  const Statistics more = partitioned(withBlocks(9));
  EXPECT_EQ(more.blocks, 9);
  EXPECT_LT(more.rowImbalance, 0.11);
}

TEST(Subsystems, CoarseCorrectionSavesIterations) {
  const Application application(small().dense());
  const auto iterationsWith = [&](const char* weighting) {
    return expectSolves(application, {{"Strategy", "Blocks"},
                                      {"Projection/Form", "Gram"},
                                      {"Iteration/Block Size", "1"},
                                      {"Iteration/Weighting", weighting}})
        .iterations;
  };
  EXPECT_EQ(iterationsWith("Auto"), iterationsWith("Coarse"));
  EXPECT_LT(iterationsWith("Coarse"), 0.8 * iterationsWith("None"));
  expectSolves(application, {{"Strategy", "Blocks"}, {"Projection/Form", "Gram"}}, 3);
}

TEST(Subsystems, CoarseCorrectionServesAnyBlocks) {
  // Blocks with fewer columns than the correction has vectors, and blocks that ranks share.
  for (const int blocks : {2, 30}) {
    for (const char* form : {"Gram", "Sweep"})
      expectSolves(Application(randomSparse(90, 2)),
                   withBlocks(blocks, {{"Iteration/Weighting", "Coarse"}, {"Projection/Form", form}}));
  }
}

/// Of 30 subsystems with that cut. They are found only if the planner searches.
Facts factsOfSubsystems(double cut) {
  Facts facts;
  facts.rows = facts.columns = 150'000;
  facts.entries = 7 * facts.rows;
  facts.gramProducts = 10 * facts.entries;
  const std::vector<Id> rows(30, 5000), entries(30, 35'000);
  facts.subsystems = decltype(facts.subsystems)::from([=] {
    return std::make_shared<const RatedPartition>(
        RatedPartition{{30, {}}, {rows, entries, entries, {}, 1e5, 0, {0, 0, cut, 50'000}}});
  });
  return facts;
}

/// The price of their projections over that of one block, or 0 if they are not looked for.
double priceOfSubsystems(double factorEntries, double cut) {
  Facts facts = factsOfSubsystems(cut);
  facts.factorSize = FactorSize{factorEntries, std::pow(factorEntries, 2) / facts.rows};
  const SolverOptions options = parseOptions(parameters({{"Projection/Compression", "1e-4"}}));
  const Use use;
  Planner planner(allStrategies(), options, facts, use);
  planner.start();
  if (!facts.subsystems.isKnown()) return 0;
  std::map<std::string, double> prices;
  for (const Plan& plan : planner.candidates())
    prices.emplace(plan.subsystems ? "subsystems" : plan.method, plan.cost.price(use));
  return prices.at("subsystems") / prices.at("one block");
}

TEST(Subsystems, AreSoughtOnlyWhereFactorsAreCostlyAndArePricedByTheirCut) {
  EXPECT_EQ(priceOfSubsystems(2e6, 10), 0);
  EXPECT_THAT(priceOfSubsystems(5e8, 10), testing::AllOf(testing::Gt(0), testing::Lt(0.1)));
  EXPECT_GT(priceOfSubsystems(5e8, 1000), 2 * priceOfSubsystems(5e8, 10));
}

TEST(Subsystems, TwoFieldsOnALineAreCutAcrossWhetherOrNotTheBlocksAreCounted) {
  constexpr int points = 400;
  Dense a(2 * points, 2 * points);
  const Dense field = chain(points);
  for (int i = 0; i < 2 * points; ++i) {
    const int first = i / points * points;
    for (int j = 0; j < points; ++j) a(i, first + j) = field(i - first, j);
    a(i, (i + points) % (2 * points)) = 1e-3;
  }
  const Application application(a);
  for (const Values& values : {withBlocks(2), Values{}}) {
    Solver solver(application.matrix(), parameters(values));
    const std::vector<int> block = gatherAll(solver.partition());
    EXPECT_EQ(solver.parameters().sublist("Partition").get<std::string>("Backend"), "METIS");
    int apart = 0;
    for (int i = 0; i < points; ++i) apart += block[i] != block[i + points] ? 1 : 0;
    EXPECT_LT(apart, points / 10);
  }
}

TEST(Subsystems, CutOfAThinnedGraphIsNoted) {
  constexpr int points = 4000, reach = 12;
  const Layout rows = Layout::even(world(), 2 * points);
  std::vector<Entry> entries;
  for (Id i = rows.first(); i < rows.first() + rows.local(); ++i) {
    const Id first = i / points * points;
    for (Id j = std::max(first, i - reach); j < std::min(first + points, i + reach + 1); ++j)
      entries.push_back({i, j, i == j ? 2 * reach + 1.0 : -1.0});
    entries.push_back({i, (i + points) % (2 * points), 1e-3});
  }
  const auto a = asRowMatrix(Matrix::fromEntries(rows, rows, std::move(entries)));
  const auto notesWithin = [&](double megabytes) {
    Solver solver(a, parameters(withBlocks(2, {{"Memory Budget", std::to_string(megabytes)}})));
    solver.partition();
    return solver.statistics().notes;
  };
  EXPECT_THAT(notesWithin(0), testing::IsEmpty());
  EXPECT_THAT(notesWithin(26.0 / world().size()),
              testing::Contains(HasSubstr("largest entries of each column")));
}

TEST(Subsystems, LongLinksSpareTheForecastOfTheFill) {
  Facts facts = factsOfSubsystems(10);
  facts.hasLongWeakLinks = true;
  bool wasForecast = false;
  facts.factorSize = Lazy<FactorSize>::from([&] {
    wasForecast = true;
    return FactorSize{};
  });
  const SolverOptions options = parseOptions(parameters({}));
  const Use use;
  Planner planner(allStrategies(), options, facts, use);
  planner.start();
  EXPECT_EQ(std::pair(planner.plan().label.form, planner.plan().partition.blocks),
            std::pair(std::string("LU"), 30));
  EXPECT_FALSE(wasForecast);
}

}  // namespace
}  // namespace Cimmino::detail
