// Whatever an application holds, and sequences of systems.

#include <dlfcn.h>
#include <malloc.h>

#include <Teuchos_TimeMonitor.hpp>
#include <Tpetra_CrsMatrix.hpp>
#include <random>

#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/parallel/TpetraMaps.hpp"
#include "Cimmino/platform/Noise.hpp"
#include "Cimmino/platform/Text.hpp"
#include "Support.hpp"

namespace Cimmino::detail {
namespace {

Dense perturbed(Dense a, int seed) {
  for (std::size_t k = 0; k < a.size(); ++k) a.data()[k] *= 1 + 0.02 * noise(seed, static_cast<Id>(k));
  return a;
}

/// Trilinos issues 70 and 13205: a solver assumed IDs that run from 0.
TEST(Application, AnyIdsAndMaps) {
  for (const Placement& placement : {Placement{1, 1, 1}, Placement{0, 1, 100}, Placement{0, 10, 3, 1},
                                     Placement{1, 1, 1, 2, true}, Placement{0, 2'000'000'000, 0, 3, true}}) {
    expectSolves(Application(randomSparse(45, 1), placement), withBlocks(3), 2);
  }
}

/// Trilinos issues 12928 and 10795: a rank with no rows broke a solver.
TEST(Application, RanksWithoutRows) {
  for (const char* method : {"RIP", "Uniform", "Hypergraph", "Cuthill-McKee"}) {
    for (const char* backend : {"METIS", "Scotch"}) {
      const Values values = withBlocks(2, {{"Partition/Method", method}, {"Partition/Backend", backend}});
      expectSolves(Application(randomSparse(30, 1), {0, 1, 0, 0, false, true}), values);
      expectSolves(Application(chain(2)), values);
    }
  }
}

TEST(Application, OverlappingRowMap) {
  const Application whole(randomSparse(20, 1));
  std::vector<Id> all(20);
  std::iota(all.begin(), all.end(), 0);
  const auto shares = Teuchos::rcp(new CrsMatrix(mapOf(world(), all), 20));
  for (int k = 0; k < 400; ++k) {
    const double value = whole.dense()(k / 20, k % 20) / world().size();
    if (value != 0) shares->insertGlobalValues(k / 20, Teuchos::tuple<Id>(k % 20), Teuchos::tuple(value));
  }
  shares->fillComplete(whole.matrix()->getDomainMap(), whole.matrix()->getRangeMap());
  Solver solver(shares, parameters(withBlocks(3)));
  const Dense b = randomDense(20, 1, 1);
  Dense x;
  EXPECT_TRUE(whole.solve(solver, b, x).converged());
  EXPECT_LE(residualOf(whole.dense(), x, b), 1.001e-8);
}

TEST(Application, SubcommunicatorsSolveDifferentSystems) {
  const int colour = world().rank() % 2;
  expectSolves(Application(randomSparse(30 + 20 * colour, colour), {}, world().split(colour, 0)),
               withBlocks(3));
}

TEST(Application, ViewsWithNonConstantStrideAndNothingElseChanges) {
  const Application application(randomSparse(40, 1));
  const Dense b = randomDense(40, 5, 1);
  const Dense start = randomDense(40, 5, 2);
  const auto x = application.onDomain(start);
  const auto rightHandSide = application.onRange(b);
  const std::vector<double> values = fromTpetra(world(), *application.matrix()).local().value;
  Solver solver(application.matrix(), parameters(withBlocks(3)));
  EXPECT_TRUE(solver
                  .solve(x->subViewNonConst(Teuchos::tuple<std::size_t>(4, 1)),
                         rightHandSide->subView(Teuchos::tuple<std::size_t>(0, 3)))
                  .converged());

  const Dense exact = solveDense(application.dense(), b);
  Dense expected = start;
  for (int i = 0; i < 40; ++i) {
    expected(i, 4) = exact(i, 0);
    expected(i, 1) = exact(i, 3);
  }
  EXPECT_LT(distance(application.gather(*x), expected), 1e-6);
  EXPECT_EQ(distance(application.gather(*rightHandSide), b), 0);
  EXPECT_EQ(fromTpetra(world(), *application.matrix()).local().value, values);
}

TEST(Application, SeveralSolversAtOnce) {
  const Application first(chain(50)), second(randomSparse(70, 1));
  Solver one(first.matrix(), parameters(withBlocks(3))),
      two(second.matrix(), parameters(withBlocks(2, {{"Preset", "Paper"}})));
  one.initialize();
  two.compute();
  for (int round = 0; round < 2; ++round) {
    Dense x, y;
    const Dense b = randomDense(50, 1, round), c = randomDense(70, 1, round);
    first.solve(one, b, x);
    second.solve(two, c, y);
    EXPECT_LT(residualOf(first.dense(), x, b) + residualOf(second.dense(), y, c), 1e-7);
  }
}

TEST(Application, LeavesTheProcessAsItFoundIt) {
  const auto threads = reinterpret_cast<int (*)()>(dlsym(RTLD_DEFAULT, "openblas_get_num_threads"));
  const int before = threads != nullptr ? threads() : 0;
  const Application application(randomSparse(200, 1));
  srandom(5);
  const long expected = random();
  testing::internal::CaptureStdout();
  testing::internal::CaptureStderr();
  for (const char* method : {"Hypergraph", "RIP"}) {
    for (const int blocks : {30, 150}) {
      srandom(5);
      expectSolves(application, withBlocks(blocks, {{"Partition/Method", method}}));
      EXPECT_EQ(random(), expected);
    }
  }
  EXPECT_EQ(testing::internal::GetCapturedStdout() + testing::internal::GetCapturedStderr(), "");
  EXPECT_EQ(threads != nullptr ? threads() : 0, before);
  for (const char* phase : {"scale", "partition", "factor", "iterate"}) {
    EXPECT_GT(Teuchos::TimeMonitor::getNewCounter(text("Cimmino: ", phase))->numCalls(), 0);
  }
}

TEST(Application, WrongVectorsAreRefused) {
  const Application application(chain(20)), other(chain(20), {1, 1, 1});
  Solver solver(application.matrix());
  const auto x = application.onDomain(Dense(20, 1));
  EXPECT_THAT(messageOf([&] { solver.solve(*x, *other.onRange(Dense(20, 1))); }), HasSubstr("range map"));
  EXPECT_THAT(messageOf([&] { solver.solve(*x, *application.onRange(Dense(20, 2))); }), HasSubstr("columns"));
}

TEST(Application, UserPartitionIsUsedOrRefused) {
  const Application application(chain(20));
  Solver solver(application.matrix(), parameters({{"Partition/Method", "User"}}));
  EXPECT_THAT(messageOf([&] { solver.compute(); }), HasSubstr("setPartition"));
  std::vector<int> blocks;
  for (const Id row : idsOf(*application.matrix()->getRangeMap())) {
    blocks.push_back(static_cast<int>(row % 3));
  }
  solver.setPartition(blocks);
  solver.compute();
  EXPECT_EQ(solver.partition(), blocks);
  if (world().isRoot()) blocks[0] = -1;
  solver.setPartition(blocks);
  EXPECT_THAT(messageOf([&] { solver.compute(); }), HasSubstr("block number -1"));
}

/// Trilinos issues 14156 and 6380: a second factorization used the old values.
TEST(Sequence, NewValuesAreFactoredOnTheOldAnalysis) {
  for (const char* form : {"Auto", "Gram", "Augmented"}) {
    for (const char* name : {"MUMPS", "KLU2", "Supernodal"}) {
      Application application(randomSparse(60, 1));
      Solver solver(application.matrix(),
                    parameters(withBlocks(1, {{"Projection/Form", form}, {"Projection/Solver", name}})));
      solver.compute();
      application.setValues(perturbed(application.dense(), 1));
      solver.compute();
      const Dense b = randomDense(60, 1, 1);
      Dense x;
      EXPECT_EQ(application.solve(solver, b, x).iterations, 1);
      EXPECT_LT(residualOf(application.dense(), x, b), 1e-9);
      EXPECT_EQ(solver.statistics().partitions, 1);
      EXPECT_EQ(solver.statistics().factorizations, 2);
    }
  }
}

TEST(Sequence, ChangedPatternIsDetected) {
  const Application first(randomSparse(60, 1)), second(randomSparse(60, 2));
  Solver solver(first.matrix(), parameters(withBlocks(3)));
  solver.compute();
  solver.setMatrix(second.matrix());
  const Dense b = randomDense(60, 1, 1);
  Dense x;
  second.solve(solver, b, x);
  EXPECT_LE(residualOf(second.dense(), x, b), 1.001e-8);
  EXPECT_EQ(solver.statistics().partitions, 2);
  EXPECT_THAT(solver.statistics().notes, testing::Contains(HasSubstr("pattern changed")));
}

TEST(Sequence, PartitionFollowsANewMatrix) {
  const Application small(chain(20)), large(chain(40));
  Solver solver(small.matrix(), parameters(withBlocks(2)));
  solver.compute();
  solver.setMatrix(large.matrix());
  EXPECT_EQ(gatherAll(solver.partition()).size(), 40U);
}

TEST(Sequence, OneSingularMatrixLeavesNoMark) {
  Dense singular = chain(30);
  singular(0, 0) = 0.9;
  singular(29, 29) = 1.1;
  Application application(singular);
  Solver solver(application.matrix());
  Dense y;
  EXPECT_THAT(application.solve(solver, singular * randomDense(30, 1, 1), y).notes,
              testing::Contains(HasSubstr("singular")));
  application.setValues(chain(30));
  solver.compute();
  Dense x;
  EXPECT_LT(application.solve(solver, randomDense(30, 1, 1), x).conditionEstimate, 1e4);
  EXPECT_EQ(solver.statistics().blocks, 1);
}

TEST(Sequence, ForgottenComputeGivesNoFalseConvergence) {
  Application application(randomSparse(60, 1));
  Solver solver(application.matrix(), parameters(withBlocks(3)));
  solver.compute();
  application.setValues(perturbed(application.dense(), 1));
  const Dense b = randomDense(60, 1, 1);
  Dense x;
  EXPECT_TRUE(application.solve(solver, b, x).converged());
  EXPECT_LE(residualOf(application.dense(), x, b), 1.001e-8);
}

TEST(Sequence, SolverRecoversFromABadMatrix) {
  const Dense good = randomSparse(30, 1);
  Application application(good);
  Solver solver(application.matrix(), parameters(withBlocks(3)));
  solver.compute();
  application.setValues(Dense(30, 30));
  EXPECT_THAT(messageOf([&] { solver.compute(); }), HasSubstr("is empty"));
  application.setValues(perturbed(good, 1));
  const Dense b = randomDense(30, 1, 1);
  Dense x;
  EXPECT_TRUE(application.solve(solver, b, x).converged());
  EXPECT_LE(residualOf(application.dense(), x, b), 1.001e-8);
}

TEST(Sequence, ThousandCyclesKeepMemoryAndCommunicators) {
  const Dense a = randomSparse(24, 1);
  const Dense b = randomDense(24, 1, 1);
  Application application(a);
  std::optional<Solver> solver;
  // Open MPI gives a new communicator the lowest free handle.
  const auto nextHandle = [] { return MPI_Comm_c2f(world().duplicate().comm()); };
  double bytes = 0;
  int handle = 0;
  for (int cycle = 0; cycle < 1100; ++cycle) {
    if (cycle % 50 == 0) solver.emplace(application.matrix(), parameters(withBlocks(2)));
    application.setValues(perturbed(a, cycle));
    solver->compute();
    Dense x;
    ASSERT_TRUE(application.solve(*solver, b, x).converged());
    if (cycle == 99) {
      bytes = mallinfo2().uordblks;
      handle = nextHandle();
    }
  }
  EXPECT_LT(static_cast<double>(mallinfo2().uordblks) - bytes, 100e3);
  EXPECT_EQ(nextHandle(), handle);
}

TEST(Property, RandomSystemsMatchDenseLu) {
  for (int seed = 1; seed <= 60; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    const auto below = [&](int limit) { return static_cast<int>(random() % limit); };
    const auto oneOf = [&](const std::vector<std::string>& words) { return words[below(count(words))]; };
    const int n = 1 + below(70);
    const int base = below(2);
    const Placement placement{base, 1 + below(5), base + below(9), below(4), below(2) == 0, below(6) == 0};
    const Team team = world().split(world().rank() <= below(world().size()) ? 0 : 1, 0);
    const Values values = withBlocks(
        below(9), {{"Partition/Method", oneOf({"RIP", "RIP", "Uniform", "Hypergraph", "Cuthill-McKee"})},
                   {"Partition/Backend", oneOf({"Auto", "Scotch"})},
                   {"Partition/Replication", oneOf({"-1", "0", "0.4", "3"})},
                   {"Projection/Form", oneOf({"Auto", "Gram", "Augmented", "Sweep"})},
                   {"Projection/Precision", oneOf({"Auto", "Single"})},
                   {"Projection/Solver", oneOf({"MUMPS", "MUMPS", "KLU2"})},
                   {"Iteration/Block Size", oneOf({"0", "1", "3", "8", "20"})},
                   {"Iteration/Convergence Tolerance", "1e-12"}});
    const Application application(randomSparse(n, seed), placement, team);
    const Dense b = randomDense(n, 1 + below(4), seed);
    Dense x;
    EXPECT_EQ(application.solve(values, b, x).status, Status::Converged);
    EXPECT_LT(distance(x, solveDense(application.dense(), b)), 1e-9);
  }
}

}  // namespace
}  // namespace Cimmino::detail
