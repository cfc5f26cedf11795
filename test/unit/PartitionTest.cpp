#include <cmath>
#include <set>

#include "Cimmino/analysis/Study.hpp"
#include "Cimmino/io/Gallery.hpp"
#include "Cimmino/partition/Assignment.hpp"
#include "Cimmino/partition/Partitioners.hpp"
#include "Cimmino/partition/Replication.hpp"
#include "Cimmino/partition/RipGraph.hpp"
#include "Cimmino/scaling/Scaling.hpp"
#include "Support.hpp"

namespace Cimmino::detail {
namespace {

/// A scaled matrix and its graph.
struct Rows {
  explicit Rows(Matrix matrix)
      : scaled(std::move(matrix)), scaling(scale(scaled)), graph(buildRipGraph(scaled)) {}
  Partition split(PartitionOptions options) const { return partitionRows(scaled, graph, options); }
  BlockGraph rate(PartitionOptions options) const { return contract(scaled, graph, split(options)); }

  Matrix scaled;
  Scaling scaling;
  Matrix graph;
};

Dense cosines(const Dense& b) {
  Dense c = b * transpose(b);
  for (int i = 0; i < c.rows(); ++i) {
    for (int j = 0; j < c.rows(); ++j) c(i, j) = i == j ? 0 : std::abs(c(i, j));
  }
  return c;
}

TEST(Partition, RipCostsAreTheRowsInnerProducts) {
  const Rows rows(distribute(randomSparse(150, 1)));
  EXPECT_LT(distance(gatherDense(rows.graph), cosines(gatherDense(rows.scaled))), 1e-15);
}

TEST(Partition, DenseColumnKeepsItsLargestEntries) {
  Dense a = Dense::identity(25);
  Dense expected = a;
  for (int i = 0; i < 25; ++i) {
    a(i, 3) = i % 2 == 0 ? -2 : 1 + 0.01 * i;
    expected(i, 3) = i % 2 == 0 && i < 10 ? -2 : 0;  // Five of the thirteen equal ones: the first.
  }
  const Matrix matrix = distribute(a);
  const Matrix thinned(matrix.rows(), matrix.columns(), keepLargestPerColumn(matrix, 5).value_or(Csr()),
                       matrix.columnIds());
  EXPECT_EQ(distance(gatherDense(thinned), expected), 0);
  EXPECT_FALSE(keepLargestPerColumn(matrix, 25));
  EXPECT_LT(distance(gatherDense(buildRipGraph(matrix)), cosines(expected)), 1e-15);
}

TEST(Partition, CutIsTheInterBlockInnerProduct) {
  const Rows rows(distribute(randomSparse(150, 1)));
  const Dense b = gatherDense(rows.scaled);
  const Dense c = cosines(b);
  for (const auto method : {PartitionMethod::Rip, PartitionMethod::Uniform, PartitionMethod::Hypergraph}) {
    const Partition partition = rows.split({method, Backend::Metis, 5});
    const std::vector<int> block = gatherAll(partition.blockOfRow);
    double expected = 0;
    Id linking = 0;
    for (int i = 0; i < 150; ++i) {
      std::set<int> touching;
      for (int j = 0; j < 150; ++j) {
        expected += block[i] < block[j] ? c(i, j) : 0;
        if (b(j, i) != 0) touching.insert(block[j]);
      }
      linking += touching.size() > 1 ? 1 : 0;
    }
    EXPECT_EQ(partition.blocks, 5);
    EXPECT_NEAR(contract(rows.scaled, rows.graph, partition).cut(), expected, 1e-11);
    EXPECT_EQ(columnStructure(rows.scaled, partition).linkingColumns, linking);
  }
}

/// Each row is tied firmly to its next few, and faintly to many further ones.
Dense anisotropic(int n) {
  Dense a = Dense::identity(n);
  for (int i = 0; i < n; ++i) {
    for (int k = 1; k < 12; ++k) a(i, (i + (k < 4 ? k : k * k)) % n) = k < 4 ? 0.3 : 0.01;
  }
  return a;
}

TEST(Partition, EdgeSampleIsSparseAndKeepsTheWeakDirection) {
  const Matrix graph = buildRipGraph(distribute(anisotropic(400)));
  const Matrix sample = sampleEdges(graph, 10).value_or(graph);
  EXPECT_LT(sample.globalEntries(), graph.globalEntries() / 5);
  const Dense all = gatherDense(graph);
  const Dense some = gatherDense(sample);
  EXPECT_EQ(distance(some, transpose(some)), 0);
  const auto farCost = [](const Dense& c) {
    double sum = 0;
    for (int i = 0; i < 400; ++i) {
      for (int k = 4; k < 200; ++k) sum += c(i, (i + k) % 400);
    }
    return sum;
  };
  EXPECT_NEAR(farCost(some), farCost(all), 0.15 * farCost(all));
}

TEST(Partition, EdgeSamplePlantsNoFalseCut) {
  // Two cliques, faintly joined. A sample that is not truly random can split each more cheaply.
  Dense costs(600, 600);
  for (int i = 0; i < 600; ++i) {
    for (int j = 0; j < 600; ++j) costs(i, j) = i == j ? 0 : i % 2 == j % 2 ? 0.1 : 0.01;
  }
  const Matrix graph = distribute(costs);
  const Partition partition = partitionRows(graph, graph, {PartitionMethod::Rip, Backend::Metis, 2});
  EXPECT_LT(contract(graph, graph, partition).cut(), 1.2 * 300 * 300 * 0.01);
}

TEST(Partition, EdgeSampleLeavesASparseGraphWhole) {
  const Rows rows(generate(world(), "convection3d:6").matrix);
  EXPECT_FALSE(sampleEdges(rows.graph, 10));
}

TEST(Partition, SampledPartitionIsTheSameOnAnyNumberOfRanks) {
  const auto blocksOn = [](const Team& team) {
    return Rows(distribute(anisotropic(400), team))
        .split({PartitionMethod::Rip, Backend::Metis, 5})
        .blockOfRow;
  };
  EXPECT_EQ(gatherAll(blocksOn(world())), blocksOn(Team(MPI_COMM_SELF)));
}

TEST(Partition, BothBackendsBalanceAndBeatUniformBlocks) {
  const Rows rows(generate(world(), "convection3d:16").matrix);
  const double uniform = rows.rate({PartitionMethod::Uniform, Backend::Auto, 8}).cut();
  for (const auto backend : {Backend::Metis, Backend::Scotch}) {
    const BlockGraph blocks = rows.rate({PartitionMethod::Rip, backend, 8});
    EXPECT_EQ(blocks.blocks(), 8);
    EXPECT_LT(blocks.imbalance(), 0.13);
    EXPECT_LT(blocks.cut(), uniform / 2);
  }
}

TEST(Partition, SeedDecidesThePartitionOnAnyNumberOfRanks) {
  const auto blocksOn = [](const Team& team, int seed) {
    return Rows(generate(team, "convection2d:30").matrix)
        .split({PartitionMethod::Rip, Backend::Metis, 6, 0.1, VertexWeights::Unit, seed})
        .blockOfRow;
  };
  EXPECT_EQ(gatherAll(blocksOn(world(), 5)), blocksOn(Team(MPI_COMM_SELF), 5));
  EXPECT_NE(gatherAll(blocksOn(world(), 5)), gatherAll(blocksOn(world(), 6)));
}

TEST(Partition, ScotchAndPhgRepeat) {
  const Rows rows(generate(world(), "convection2d:30").matrix);
  for (const auto method : {PartitionMethod::Rip, PartitionMethod::Hypergraph}) {
    EXPECT_EQ(rows.split({method, Backend::Scotch, 6}).blockOfRow,
              rows.split({method, Backend::Scotch, 6}).blockOfRow);
  }
}

TEST(Partition, EntryWeightsBalanceEntries) {
  Dense a = chain(200);
  for (int i = 0; i < 50; ++i) {
    for (int j = i + 2; j < i + 12; ++j) a(i, j) = 0.05;
  }
  const BlockGraph blocks =
      Rows(distribute(a)).rate({PartitionMethod::Rip, Backend::Metis, 2, 0.1, VertexWeights::Entries});
  EXPECT_LT(std::max(blocks.entries[0], blocks.entries[1]),
            0.56 * static_cast<double>(blocks.entries[0] + blocks.entries[1]));
  EXPECT_GT(blocks.imbalance(), 0.3);
}

TEST(Partition, GraphIsHeldToTheMemoryBudget) {
  // Columns of 25 scattered entries link each row to half of the others, which is 5 MB of bare edges.
  Dense a = Dense::identity(900);
  for (int i = 0; i < 900; ++i) {
    for (int k = 1; k < 25; ++k) a((i + k * k * k) % 900, i) += 0.02 + 0.001 * k;
  }
  const Application application(a);
  const double budget = 6.0 / world().size();
  Values values = withBlocks(30, {{"Memory Budget", std::to_string(budget)}, {"Projection/Form", "Sweep"}});
  Solver solver(application.matrix(), parameters(values));
  {
    const AllocationWatch watch(budget * megabyte);
    solver.partition();
  }
  EXPECT_EQ(solver.statistics().blocks, 30);
  EXPECT_THAT(solver.statistics().notes, testing::Contains(HasSubstr("to fit the Memory Budget")));
  values["Preset"] = "Paper";
  EXPECT_THAT(messageOf([&] { Solver(application.matrix(), parameters(values)).partition(); }),
              HasSubstr("the partitioner needs about"));
}

TEST(Partition, AsManyBlocksAsRows) {
  EXPECT_EQ(Rows(distribute(chain(9))).rate({PartitionMethod::Rip, Backend::Metis, 9}).rows,
            std::vector<Id>(9, 1));
}

TEST(Partition, LevelSetBlocksTouchOnlyTheirNeighbours) {
  const BlockGraph blocks = Rows(generate(world(), "convection2d:30").matrix)
                                .rate({PartitionMethod::CuthillMcKee, Backend::Auto, 4});
  EXPECT_EQ(blocks.blocks(), 4);
  const std::vector<BlockGraph::Link> links = blocks.gatherLinks(world());
  EXPECT_EQ(world().sum(count(links)), 3);
  for (const auto& link : links) EXPECT_EQ(link.second, link.first + 1);
}

TEST(Partition, TooFewLevelsAreReported) {
  const Application application(randomSparse(100, 1));
  Solver solver(application.matrix(), parameters(withBlocks(20, {{"Partition/Method", "Cuthill-McKee"}})));
  solver.partition();
  EXPECT_THAT(solver.statistics().notes, testing::Contains(HasSubstr("cannot give 20 balanced blocks")));
}

TEST(Partition, ReplicationTakesTheMostStronglyTiedRows) {
  const Rows rows(distribute(randomSparse(160, 4)));
  const Dense c = gatherDense(rows.graph);
  const Partition partition = rows.split({PartitionMethod::Uniform, Backend::Auto, 4});
  const std::vector<int> rankOf = dealBlocks(world(), contract(rows.scaled, rows.graph, partition));
  std::vector<BlockRows> blocks = collectBlocks(rows.scaled.rows(), partition, rankOf);
  replicateRows(rows.graph, partition, rankOf, 0.2, blocks);  // Four rows a round.
  for (const BlockRows& block : blocks) {
    std::vector<Id> expected(40);
    std::iota(expected.begin(), expected.end(), 40 * block.number);
    while (expected.size() < 48) {
      std::vector<double> tie(160);
      for (int i = 0; i < 160; ++i) {
        for (const Id member : expected) tie[i] += c(i, static_cast<int>(member));
      }
      for (const Id member : expected) tie[member] = 0;
      for (int taken = 0; taken < 4; ++taken) {
        expected.push_back(std::max_element(tie.begin(), tie.end()) - tie.begin());
        tie[expected.back()] = 0;
      }
      std::sort(expected.end() - 4, expected.end());
    }
    EXPECT_EQ(block.rows, expected);
  }
}

TEST(Partition, DealingKeepsNeighboursTogetherAndLoadsEven) {
  const std::vector<Id> same(12, 100);
  BlockGraph path{same, same, same, {}};
  for (int k = 0; k < 11; ++k) path.links.push_back({k * 5 % 12, (k + 1) * 5 % 12, 1, 1});
  const std::vector<int> rankOf = dealBlocks(path, 3);
  for (int rank = 0; rank < 3; ++rank) EXPECT_EQ(std::count(rankOf.begin(), rankOf.end(), rank), 4);
  const auto isCut = [&](const BlockGraph::Link& link) { return rankOf[link.first] != rankOf[link.second]; };
  EXPECT_EQ(std::count_if(path.links.begin(), path.links.end(), isCut), 2);

  const std::vector<Id> uneven{100, 100, 300, 100};
  EXPECT_THAT(dealBlocks({uneven, uneven, uneven, {}}, 2),
              testing::AnyOf(std::vector{0, 0, 1, 0}, std::vector{1, 1, 0, 1}));
}

TEST(Partition, DealingManyBlocksKeepsThemEvenAndNear) {
  constexpr int blocks = 60'000, ranks = 5000;
  BlockGraph graph;
  for (int k = 0; k < blocks; ++k) graph.rows.push_back(1000 + k * 37 % 500);
  graph.entries = graph.innerEdges = graph.rows;
  for (int k = 0; k + 1 < blocks; ++k) graph.links.push_back({k, k + 1, 1, 1});
  for (const bool isWeak : {false, true}) {
    graph.innerCost = isWeak ? 1e9 : 0;
    const std::vector<int> rankOf = dealBlocks(graph, ranks);
    std::vector<Id> load(ranks);
    for (int k = 0; k < blocks; ++k) load[rankOf[k]] += graph.rows[k];
    EXPECT_THAT(load, testing::Each(testing::AllOf(testing::Gt(13'000), testing::Lt(17'000)))) << isWeak;
    int far = 0;
    for (int k = 0; k < blocks; ++k) far += std::abs(rankOf[k] - k / (blocks / ranks)) > 20 ? 1 : 0;
    EXPECT_LT(far, isWeak ? 1 : blocks / 10);
  }
}

TEST(Partition, DealingGoesBySharedColumnsAndNotByCost) {
  // Under strong convection, blocks that interleave in space share every column and are nearly orthogonal.
  const std::vector<Id> same(4, 100);
  const BlockGraph square{same, same, same, {{0, 1, 50, 10}, {0, 2, 1, 300}, {1, 3, 1, 300}, {2, 3, 50, 10}}};
  EXPECT_THAT(dealBlocks(square, 2), testing::ElementsAre(0, 1, 0, 1));
}

TEST(Partition, DealingEvensTheLoadsOnlyWhereThatOutweighsTheMessages) {
  const std::vector<Id> rows{1000, 1000, 800, 800};
  const auto splitsThePairs = [&](Id edges) {
    const std::vector<Id> zeros(4);
    const std::vector<int> rankOf = dealBlocks({rows, zeros, zeros, {{0, 1, 1, edges}, {2, 3, 1, edges}}}, 2);
    return rankOf[0] != rankOf[1];
  };
  EXPECT_TRUE(splitsThePairs(100));
  EXPECT_FALSE(splitsThePairs(10'000));
}

TEST(Partition, SpareRanksFollowTheFlops) {
  EXPECT_THAT(formGroups({0, 3}, {1e9, 5e9}, 6), testing::ElementsAre(0, 1, 1, 1, 1, 1));
  EXPECT_THAT(formGroups({0, 2}, {1e9, 1e9}, 4), testing::ElementsAre(0, 0, 1, 1));
  EXPECT_THAT(formGroups({0, 2}, {0, 0}, 3), testing::ElementsAre(0, -1, 1));
}

}  // namespace
}  // namespace Cimmino::detail
