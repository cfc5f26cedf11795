// Strategy=Augmented Blocks, and the small system that it shares with the coarse correction.

#include "Cimmino/inverse/SmallSystem.hpp"
#include "Cimmino/io/Gallery.hpp"
#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/projection/OrthogonalBlocks.hpp"
#include "Support.hpp"

namespace Cimmino::detail {
namespace {

Values augmented(Values values = {}) {
  values["Strategy"] = "Augmented Blocks";
  return values;
}

TEST(Augmented, IsTheInverseAndItsTransposeOnAnyBlocks) {
  constexpr int n = 60;
  for (const int blocks : {1, 2, 3, 7, n}) {
    Dense a = randomSparse(n, blocks);
    for (int i = 0; i < n; ++i) a(i, 5) += 0.1;  // Every block shares this column.
    const Matrix b = distribute(a);
    const MakeBlocks inTurn = [&](const Matrix&) {
      Partition partition{blocks, {}};
      for (const Id row : b.rows().ownIds()) partition.blockOfRow.push_back(static_cast<int>(row % blocks));
      std::vector<int> rankOf(blocks);
      for (int k = 0; k < blocks; ++k) rankOf[k] = k % world().size();
      return DistributedBlocks(b, collectBlocks(b.rows(), partition, rankOf));
    };
    const InversePointer inverse = orthogonalBlocks(b, inTurn, {ProjectionRecipe{}});
    inverse->analyze();
    ASSERT_EQ(inverse->factor(HUGE_VAL, false).kind, Verdict::Sound);
    for (const int width : {1, 3}) {
      const Dense f = randomDense(n, width, 1);
      Panel in(b.rows().local(), width), out = in.copy();
      for (int i = 0; i < in.rows(); ++i) {
        for (int j = 0; j < width; ++j) in(i, j) = f(static_cast<int>(b.rows().first()) + i, j);
      }
      inverse->reserve(width);
      for (const bool transposed : {false, true}) {
        inverse->solve(in, out, transposed);
        EXPECT_LT(distance(gatherDense(b.rows(), out), solveDense(transposed ? transpose(a) : a, f)), 1e-9)
            << blocks << " blocks, " << (transposed ? "transposed" : "plain");
      }
    }
  }
}

TEST(Augmented, SolvesManyColumnsAndNewValuesInAStep) {
  Dense a = chain(300);
  Application application(a, {1, 3, 4, 5, true});
  Solver solver(application.matrix(), parameters(augmented(withBlocks(6))));
  for (int round = 0; round < 2; ++round) {
    const Dense b = randomDense(300, 20, round);
    Dense x;
    const Result result = application.solve(solver, b, x);
    EXPECT_TRUE(result.converged());
    EXPECT_LE(result.iterations, 4);
    EXPECT_LT(residualOf(a, x, b), 1e-8);
    for (int i = 0; i < 300; ++i) a(i, i) *= 1.3;
    application.setValues(a);
    solver.compute();
  }
  EXPECT_EQ(solver.statistics().plans.back().method, "augmented blocks");
  EXPECT_EQ(solver.statistics().partitions, 1);
}

TEST(Augmented, DenseSystemCountsInTheBudget) {
  const auto a = asRowMatrix(generate(world(), "convection3d:14").matrix);
  Solver roomy(a, parameters(augmented(withBlocks(16))));
  roomy.initialize();
  const double needed = roomy.statistics().forecastMegabytes;
  EXPECT_GT(needed, 20);  // The blocks alone take a few.
  Solver tight(a, parameters(augmented(withBlocks(16, {{"Memory Budget", std::to_string(needed - 1)}}))));
  const std::string message = messageOf([&] { tight.compute(); });
  EXPECT_THAT(message, HasSubstr("above the Memory Budget"));
  EXPECT_THAT(message, testing::Not(testing::ContainsRegex("more ranks|more blocks|Scratch")));
}

TEST(Augmented, SolvesAConsistentSystemWithARepeatedRow) {
  for (const int repeated : {1, 99}) {  // In the same block, and in another.
    Dense a = chain(100), x;
    for (int j = 0; j < 100; ++j) a(repeated, j) = a(0, j);
    Application application(a);
    Solver solver(application.matrix(), parameters(augmented(withBlocks(4))));
    Dense b = randomDense(100, 1, 0);
    b(repeated, 0) = b(0, 0);
    EXPECT_TRUE(application.solve(solver, b, x).converged()) << repeated;
  }
}

TEST(Augmented, RefusalNamesTheLeastThatSuffices) {
  const auto a = asRowMatrix(generate(world(), "convection3d:18").matrix);
  const auto within = [&](double budget, Values values) {
    values["Memory Budget"] = std::to_string(budget);
    return messageOf([&] { Solver(a, parameters(augmented(values))).compute(); });
  };
  // More blocks are tried too, and have a larger dense system.
  const std::string start = "with 2 blocks a rank needs about ";
  for (const Values& values : {withBlocks(2), Values()}) {
    const std::string refusal = within(6, values);
    ASSERT_THAT(refusal, testing::StartsWith(start));
    const double need = std::stod(refusal.substr(start.size()));
    EXPECT_THAT(within(need, values), testing::Not(HasSubstr("Memory Budget")));
    EXPECT_THAT(within(need - 1, values), HasSubstr("Memory Budget"));
  }
}

TEST(Augmented, RefusesWhatItCannotDo) {
  const Application square(chain(20));
  EXPECT_THAT(messageOf([&] {
                Solver(square.matrix(), parameters(augmented({{"Least Squares", "true"}}))).compute();
              }),
              HasSubstr("needs a square system"));
  EXPECT_THAT(messageOf([&] {
                Solver(square.matrix(), parameters(augmented({{"Partition/Replication", "0.1"}})));
              }),
              HasSubstr("cannot honour"));
}

TEST(Augmented, SmallSystemSumsItsTermsWhetherDenseOrSparse) {
  for (const int order : {6, 400}) {
    Dense a = Dense::identity(order);
    std::vector<SmallSystem::Term> terms;
    for (int k = 0; k + 1 < order; ++k) {
      Dense values = randomDense(2, 2, k);
      for (int at = 0; at < 4; ++at) a(k + at % 2, k + 1 - at / 2) += values.data()[at] /= 8;
      if (k % world().size() == world().rank()) terms.push_back({{k, k + 1}, {k + 1, k}, values});
    }
    SmallSystem system(world(), order, terms, 1);
    for (const bool transposed : {false, true}) {
      const Dense b = randomDense(order, 2, 3);
      Dense x = world().rank() == world().size() - 1 ? b : Dense(order, 2);
      system.solve(x, transposed);
      EXPECT_LT(distance(x, solveDense(transposed ? transpose(a) : a, b)), 1e-12) << order;
    }
  }
}

}  // namespace
}  // namespace Cimmino::detail
