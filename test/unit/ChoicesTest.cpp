// What the solver chooses when the user leaves it open.

#include <Tpetra_CrsMatrix.hpp>

#include "Cimmino/io/Gallery.hpp"
#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/planning/Facts.hpp"
#include "Cimmino/planning/Planner.hpp"
#include "Cimmino/platform/Text.hpp"
#include "Support.hpp"

namespace Cimmino::detail {
namespace {

/// The second differences on a line, with equation `i * step` in row i.
Teuchos::RCP<CrsMatrix> longChain(Id n, Id step) {
  const Layout rows = Layout::even(world(), n);
  std::vector<Entry> entries;
  for (Id i = rows.first(); rows.owns(i); ++i) {
    const Id at = i * step % n;
    entries.push_back({i, at, 2});
    if (at > 0) entries.push_back({i, at - 1, -1});
    if (at + 1 < n) entries.push_back({i, at + 1, -1});
  }
  return toTpetra(Matrix::fromEntries(rows, rows, entries));
}

/// Diffusion on a cube, plus `shift` times the identity.
Matrix shiftedDiffusion(int side, double shift) {
  const Layout rows = Layout::even(world(), Id{side} * side * side);
  std::vector<Entry> entries;
  for (Id row = rows.first(); row < rows.first() + rows.local(); ++row) {
    entries.push_back({row, row, 6 + shift});
    for (const Id step : {1, side, side * side}) {
      if (row / step % side > 0) entries.push_back({row, row - step, -1});
      if (row / step % side + 1 < side) entries.push_back({row, row + step, -1});
    }
  }
  return Matrix::fromEntries(rows, rows, std::move(entries));
}

Conditioning probeConditioning(const Matrix& a) {
  return survey(a, {}, Goal::Solution, false, HUGE_VAL, {}).conditioning();
}

TEST(Budget, IsMetByMoreBlocksOrRefused) {
  const auto a = toTpetra(generate(world(), "convection3d:20").matrix);
  const auto forecast = [&](const Values& values) {
    Solver solver(a, parameters(values));
    solver.initialize();
    return solver.statistics();
  };
  Values given{{"Projection/Form", "Gram"}, {"Partition/Replication", "0"}};
  const Statistics usual = forecast(given);
  // At first a leaner solver may meet the budget with as many blocks.
  Statistics met = usual;
  for (int step = 0; step < 3 && met.blocks == usual.blocks; ++step) {
    const double budget = 0.8 * met.forecastMegabytes;
    given["Memory Budget"] = text(budget);
    met = forecast(given);
    EXPECT_LE(met.forecastMegabytes, budget);
  }
  EXPECT_GT(met.blocks, usual.blocks);
  EXPECT_THAT(messageOf([&] {
                forecast(withBlocks(2, {{"Memory Budget", "1"}}));
              }),
              HasSubstr("above the Memory Budget of 1 MB"));
  EXPECT_THAT(messageOf([&] {
                forecast({{"Memory Budget", "0.01"}});
              }),
              HasSubstr("above the Memory Budget"));
}

TEST(Choices, StalledIterationMovesToFewerBlocks) {
  // Uniform blocks of scattered rows, with no copied rows or extra columns: the first choice converges too
  // slowly.
  const auto a = longChain(32'000, 7919);
  Solver solver(a, parameters({{"Partition/Method", "Uniform"},
                               {"Partition/Replication", "0"},
                               {"Iteration/Block Size", "1"},
                               {"Iteration/Convergence Tolerance", "1e-5"}}));
  solver.initialize();
  EXPECT_GE(solver.statistics().blocks, 8);
  EXPECT_TRUE(solveOnes(solver, *a).converged());
  EXPECT_LT(solver.statistics().blocks, 8);
  EXPECT_THAT(solver.statistics().notes, testing::Contains(HasSubstr("so the solver went on with")));
}

TEST(Choices, LongChainIsFactoredWholeOnAnyNumberOfRanks) {
  const auto a = longChain(200'000, 1);
  Solver solver(a, parameters({{"Iteration/Convergence Tolerance", "1e-4"}}));
  EXPECT_TRUE(solveOnes(solver, *a).converged());
  EXPECT_EQ(solver.statistics().blocks, 1);
}

TEST(Choices, WellConditionedSystemGetsNoExtraColumnsOrRows) {
  const Application application(randomSparse(300, 1));
  Solver solver(application.matrix(), parameters(withBlocks(4)));
  EXPECT_EQ(solveOnes(solver, *application.matrix()).blockSize, 1);
  EXPECT_EQ(solver.statistics().replicatedRows, 0);
}

TEST(Choices, ProbeRatesTheSpreadOfSingularValues) {
  // The squared condition numbers are about 15, 160 and 20,000.
  EXPECT_EQ(probeConditioning(shiftedDiffusion(18, 4)), Conditioning::Good);
  EXPECT_EQ(probeConditioning(shiftedDiffusion(18, 0.9)), Conditioning::Moderate);
  EXPECT_EQ(probeConditioning(shiftedDiffusion(18, 0)), Conditioning::Poor);
}

TEST(Choices, ModeratelyConditionedSystemTakesWeakBlocksOnlyIfStrongOnesAreCostly) {
  for (const auto& [side, weak] : {std::pair{13, false}, std::pair{18, true}}) {
    const auto a = toTpetra(shiftedDiffusion(side, 0.8));
    Solver solver(a, parameters(withBlocks(2)));
    const Result result = solveOnes(solver, *a);
    EXPECT_TRUE(result.converged());
    EXPECT_EQ(result.blockSize, 1);
    EXPECT_EQ(solver.statistics().replicatedRows == 0, weak) << side;
    EXPECT_EQ(solver.parameters().sublist("Projection").get<double>("Drop Tolerance") > 0, weak) << side;
  }
}

TEST(Choices, NewValuesThatForbidDroppingGetStrongBlocks) {
  Solver solver(toTpetra(shiftedDiffusion(18, 4)), parameters(withBlocks(2)));
  solver.compute();
  for (const auto& [shift, partitions] : {std::pair{3.0, 1}, std::pair{0.0, 2}, std::pair{0.01, 2}}) {
    const auto a = toTpetra(shiftedDiffusion(18, shift));
    solver.setMatrix(a);
    EXPECT_TRUE(solveOnes(solver, *a).converged());
    EXPECT_EQ(solver.statistics().partitions, partitions) << shift;
    EXPECT_EQ(solver.statistics().replicatedRows > 0, partitions == 2) << shift;
  }
}

TEST(Choices, DropToleranceThatNoBlockUsesChangesNothing) {
  const auto a = toTpetra(generate(world(), "helmholtz2d:20").matrix);
  Solver solver(a, parameters(withBlocks(1, {{"Projection/Drop Tolerance", "0.1"}})));
  EXPECT_EQ(solveOnes(solver, *a).blockSize, 1);
}

TEST(Choices, ExtraColumnsGoToDiffusionAndNotToConvection) {
  for (const auto& [problem, columns] : {std::pair{"helmholtz2d:40", 8}, std::pair{"convection2d:120", 1}}) {
    const auto a = toTpetra(generate(world(), problem).matrix);
    Solver solver(a, parameters(withBlocks(4)));
    EXPECT_EQ(solveOnes(solver, *a).blockSize, columns) << problem;
  }
}

TEST(Choices, DroppedGramEntriesStillSolve) {
  expectSolves(Application(randomSparse(300, 1)), withBlocks(4, {{"Projection/Drop Tolerance", "0.1"}}));
}

}  // namespace
}  // namespace Cimmino::detail
