// A failure on one rank becomes the same exception on all. ctest's time-out catches a hang.

#include <Tpetra_CrsMatrix.hpp>

#include "Cimmino/core/TpetraBridge.hpp"
#include "Cimmino/io/Gallery.hpp"
#include "Cimmino/io/Input.hpp"
#include "Support.hpp"

namespace Cimmino::detail {
namespace {

bool isLast() { return world().rank() + 1 == world().size(); }

/// Holds a converged answer to the tolerance by its own residual.
Result solveOnes(Solver& solver, const RowMatrix& a) {
  MultiVector x(a.getDomainMap(), 1);
  MultiVector b(a.getRangeMap(), 1);
  b.putScalar(1);
  Result result = solver.solve(x, b);
  if (!result.converged()) return result;
  const auto tolerance = solver.parameters().sublist("Iteration").get<double>("Convergence Tolerance");
  a.apply(x, b, Teuchos::NO_TRANS, -1, 1);
  double norm = 0;
  b.norm2(Teuchos::arrayView(&norm, 1));
  EXPECT_LE(norm, 1.01 * tolerance * std::sqrt(static_cast<double>(b.getGlobalLength())));
  return result;
}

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

TEST(Failure, InEveryPhaseOnOneRank) {
  const Application application(chain(120));
  for (const std::string phase : {"scale", "partition", "factor", "iterate", "iteration 3"}) {
    for (const int blocks : {2, 7}) {
      Solver solver(application.matrix(), parameters(withBlocks(blocks, {{"Iteration/Block Size", "1"}})));
      solver.setMonitor([&](const Progress& now) {
        if (isLast() && (now.phase == phase || text("iteration ", now.iteration) == phase)) {
          throw std::runtime_error("in " + phase);
        }
        return true;
      });
      EXPECT_EQ(messageOf<Error>([&] { solveOnes(solver, *application.matrix()); }), "in " + phase);
      solver.setMonitor({});
      EXPECT_TRUE(solveOnes(solver, *application.matrix()).converged());
    }
  }
}

TEST(Failure, JustBeforeAGroupFactors) {
  const Application application(chain(120));
  Solver solver(application.matrix(), parameters(withBlocks(1)));
  solver.initialize();
  solver.setMonitor([](const Progress& now) {
    return isLast() && now.phase == "factor" ? throw std::runtime_error("stop") : true;
  });
  EXPECT_EQ(messageOf<Error>([&] { solver.compute(); }), "stop");
}

TEST(Failure, MemoryRunsOutOnOneRank) {
  const auto a = toTpetra(generate(world(), "convection2d:100"));
  const auto list = parameters(withBlocks(world().size() + 1, {{"Iteration/Maximum Iterations", "2"}}));
  for (const std::string phase : {"scale", "partition", "factor", "iterate"}) {
    int failures = 0;
    for (int room = 20'000; room < 10'000'000; room = room * 3 / 2) {
      Solver solver(a, list);
      std::optional<AllocationWatch> watch;
      solver.setMonitor([&](const Progress& now) {
        if (isLast() && now.phase == phase && !watch) watch.emplace(room);
        return true;
      });
      const std::string message = messageOf<Error>([&] { solveOnes(solver, *a); });
      watch.reset();
      if (message == "nothing was thrown") break;
      EXPECT_THAT(message, HasSubstr(text("rank ", world().size() - 1, " ran out of memory")));
      ++failures;
    }
    EXPECT_GT(failures, 2) << phase;
  }
}

TEST(Failure, BadParameterOnOneRank) {
  const Application application(chain(10));
  const auto list = parameters({{"Partition/Seed", isLast() ? "-4" : "4"}});
  EXPECT_THAT(messageOf([&] { Solver(application.matrix(), list); }), HasSubstr("Partition/Seed"));
}

TEST(Failure, UnreadableFile) {
  const auto read = [] { world().together([] { readMatrix(world(), opening("no/such/file.mtx"), false); }); };
  EXPECT_THAT(messageOf(read), HasSubstr("no/such/file.mtx: cannot be opened"));
}

TEST(Budget, IsMetByMoreBlocksOrRefused) {
  const auto a = toTpetra(generate(world(), "convection3d:20"));
  const auto forecast = [&](const Values& values) {
    Solver solver(a, parameters(values));
    solver.initialize();
    return solver.statistics();
  };
  const double budget =
      0.8 *
      forecast(withBlocks(std::max(2, world().size()), {{"Partition/Replication", "0"}})).forecastMegabytes;
  const Statistics met = forecast({{"Memory Budget", text(budget)}});
  EXPECT_LE(met.forecastMegabytes, budget);
  EXPECT_GT(met.blocks, std::max(2, world().size()));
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
  // Uniform blocks of scattered rows, with no lever to help: the first choice converges too slowly.
  const auto a = longChain(32'000, 7919);
  Solver solver(a, parameters({{"Partition/Method", "Uniform"},
                               {"Partition/Replication", "0"},
                               {"Iteration/Block Size", "1"},
                               {"Iteration/Convergence Tolerance", "1e-5"}}));
  solver.initialize();
  EXPECT_GE(solver.statistics().blocks, 8);
  EXPECT_TRUE(solveOnes(solver, *a).converged());
  EXPECT_LT(solver.statistics().blocks, 8);
  EXPECT_THAT(solver.statistics().notes, testing::Contains(HasSubstr("split again")));
}

TEST(Choices, LongChainIsFactoredWholeOnAnyNumberOfRanks) {
  const auto a = longChain(200'000, 1);
  Solver solver(a, parameters({{"Iteration/Convergence Tolerance", "1e-4"}}));
  EXPECT_TRUE(solveOnes(solver, *a).converged());
  EXPECT_EQ(solver.statistics().blocks, 1);
}

TEST(Choices, WellConditionedSystemPaysForNoLever) {
  const Application application(randomSparse(300, 1));
  Solver solver(application.matrix(), parameters(withBlocks(4)));
  EXPECT_EQ(solveOnes(solver, *application.matrix()).blockSize, 1);
  EXPECT_EQ(solver.statistics().replicatedRows, 0);
}

TEST(Choices, DroppedGramEntriesStillSolve) {
  expectSolves(Application(randomSparse(300, 1)), withBlocks(4, {{"Projection/Drop Tolerance", "0.1"}}));
}

}  // namespace
}  // namespace Cimmino::detail
