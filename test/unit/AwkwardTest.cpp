#include <cmath>

#include "Support.hpp"

namespace Cimmino::detail {
namespace {

void expectSolvesAtAnyBlockCount(const Dense& a) {
  const Application application(a);
  for (const int blocks : {0, 1, 3}) expectSolves(application, withBlocks(blocks));
}

template <class Factor>
Dense timesFactors(Dense a, Factor factor) {
  for (int i = 0; i < a.rows(); ++i) {
    for (int j = 0; j < a.columns(); ++j) a(i, j) *= factor(i, j);
  }
  return a;
}

std::string refusalOf(const Dense& a, const Values& values = {}) {
  const Application application(a, {1, 10, 13, 5});  // Row i is named 10 i + 13.
  return messageOf([&] {
    Solver solver(application.matrix(), parameters(values));
    Dense x;
    application.solve(solver, randomDense(a.rows(), 1, 1), x);
  });
}

/// Its rows sum to zero.
Dense ring(int n) {
  Dense a(n, n);
  for (int i = 0; i < n; ++i) {
    a(i, i) = 2;
    a(i, (i + 1) % n) = -0.75;
    a(i, (i + n - 1) % n) = -1.25;
  }
  return a;
}

TEST(Awkward, OneByOneDiagonalAndPermutation) {
  expectSolvesAtAnyBlockCount(randomDense(1, 1, 1));
  expectSolvesAtAnyBlockCount(timesFactors(Dense::identity(30), [](int i, int /*j*/) { return i + 1; }));
  expectSolvesAtAnyBlockCount(timesFactors(
      randomSparse(30, 1), [a = randomSparse(30, 1)](int i, int j) { return a(i, j) > 3 ? 1 : 0; }));
}

TEST(Awkward, ZeroDiagonalAndDisconnectedGraph) {
  expectSolvesAtAnyBlockCount(timesFactors(chain(40), [](int i, int j) {
    return i == j ? 0 : j > i ? 1.2 : 1;
  }));
  expectSolvesAtAnyBlockCount(timesFactors(chain(60), [](int i, int j) { return i / 7 == j / 7 ? 1 : 0; }));
}

TEST(Awkward, ExtremeMagnitudes) {
  for (const double size : {1e-140, 1e140, 1e-280, 1e280}) {
    expectSolvesAtAnyBlockCount(
        timesFactors(randomSparse(40, 1), [=](int /*i*/, int /*j*/) { return size; }));
  }
  expectSolvesAtAnyBlockCount(
      timesFactors(randomSparse(40, 1), [](int i, int /*j*/) { return i % 2 == 0 ? 1e140 : 1e-140; }));
  expectSolvesAtAnyBlockCount(
      timesFactors(randomSparse(40, 1), [](int /*i*/, int j) { return j % 2 == 0 ? 1e12 : 1; }));
}

TEST(Awkward, MoreBlocksThanRowsAreReducedWithANote) {
  const Application application(chain(5));
  Solver solver(application.matrix(), parameters(withBlocks(40)));
  Dense x;
  EXPECT_TRUE(application.solve(solver, randomDense(5, 1, 1), x).converged());
  EXPECT_EQ(solver.statistics().blocks, 5);
  EXPECT_THAT(solver.statistics().notes, testing::Contains(HasSubstr("reduced from 40")));
}

TEST(Awkward, FaultsAreNamedByTheApplicationsIds) {
  EXPECT_THAT(refusalOf(timesFactors(chain(20), [](int i, int /*j*/) { return i == 7 ? 0 : 1; })),
              HasSubstr("row 83 is empty"));
  EXPECT_THAT(refusalOf(timesFactors(chain(20), [](int /*i*/, int j) { return j == 9 ? 0 : 1; })),
              HasSubstr("column 103 is empty"));
  Dense a = chain(20);
  a(18, 17) = std::nan("");
  EXPECT_THAT(refusalOf(a), HasSubstr("NaN or an infinity in row 193, column 183"));
}

/// Trilinos issue 14437: a NaN could not be told from the iteration limit.
TEST(Awkward, NanOnOneRankIsAnError) {
  const Application application(chain(20), {1, 1, 1});
  Dense b = randomDense(20, 1, 1);
  b(19, 0) = std::nan("");
  Dense x;
  EXPECT_THAT(messageOf([&] { application.solve(Values(), b, x); }),
              HasSubstr("right-hand side has a NaN or an infinity in row 20"));
  x = b;
  EXPECT_THAT(messageOf([&] { application.solve(Values(), Dense(20, 1), x); }),
              HasSubstr("initial guess has a NaN"));
}

TEST(Awkward, RankDeficientBlockIsNamedWithARow) {
  Dense a = chain(40);
  for (int j = 0; j < 40; ++j) a(32, j) = 0.3 * a(30, j) + 0.7 * a(31, j);
  const Application application(a, {1, 1, 1});
  for (const char* form : {"Auto", "Augmented"}) {
    Dense x;
    const Dense b = a * randomDense(40, 1, 1);
    const Result result =
        application.solve(withBlocks(2, {{"Partition/Method", "Uniform"}, {"Projection/Form", form}}), b, x);
    EXPECT_LE(residualOf(a, x, b), 1.001e-8);
    EXPECT_THAT(result.notes,
                testing::Contains(testing::ContainsRegex("singular .row 3[123] .* one of many")));
  }
}

TEST(Awkward, InconsistentSingularSystemNeverConverges) {
  const Application application(ring(120));
  Dense b = randomDense(120, 1, 1);
  b(0, 0) += 10;
  for (const int blocks : {0, 2, 6}) {
    for (const char* size : {"0", "1", "8"}) {
      for (const char* test : {"Residual", "Backward Error"}) {
        Dense x;
        const Result result = application.solve(
            withBlocks(blocks, {{"Iteration/Block Size", size}, {"Iteration/Stopping Test", test}}), b, x);
        EXPECT_THAT(result.status, testing::AnyOf(Status::Stagnated, Status::Breakdown))
            << blocks << " " << size << " " << test;
        EXPECT_LT(result.iterations, 1000);
      }
    }
  }
}

TEST(Awkward, ReplicationDoesNotJoinDependentRows) {
  Dense a = chain(40);
  for (int j = 0; j < 40; ++j) a(20, j) = a(19, j);
  Dense x;
  const Result result =
      Application(a).solve(withBlocks(2, {{"Partition/Method", "Uniform"}}), randomDense(40, 1, 1), x);
  EXPECT_THAT(result.status, testing::AnyOf(Status::Stagnated, Status::Breakdown));
}

TEST(Awkward, StationaryGivesUpOnAnInconsistentSystem) {
  Dense b(120, 1);
  std::fill_n(b.data(), 120, 1);
  b(0, 0) = 2;
  Dense x;
  const Result result =
      Application(ring(120)).solve(withBlocks(4, {{"Iteration/Method", "Stationary"}}), b, x);
  EXPECT_EQ(result.status, Status::Stagnated);
  EXPECT_LT(result.iterations, 5000);
}

TEST(Awkward, ConsistentSingularSystemIsSolved) {
  for (const int blocks : {0, 6}) expectSolves(Application(ring(120)), withBlocks(blocks));
}

Dense hilbert(int n) {
  Dense a(n, n);
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < n; ++j) a(i, j) = 1.0 / (i + j + 1);
  }
  return a;
}

TEST(Awkward, TinySystemsThatAreSingularToRoundingGiveASmoothSolution) {
  for (int n = 8; n <= 14; ++n) {
    const Application application(hilbert(n));
    Dense ones(n, 1);
    std::fill_n(ones.data(), n, 1.0);
    for (const int blocks : {3, 4}) {
      Dense x;
      EXPECT_TRUE(application.solve(withBlocks(blocks), hilbert(n) * ones, x).converged()) << n;
    }
  }
}

TEST(Awkward, WideBlockThatExhaustsTheSystemNeedsNoRestart) {
  for (int seed = 1; seed <= 20; ++seed) {
    const Values values = withBlocks(5, {{"Iteration/Block Size", "20"}});
    EXPECT_EQ(expectSolves(Application(randomSparse(41 + seed, seed)), values).restarts, 0) << seed;
  }
}

TEST(Awkward, IllConditioningShowsInTheErrorEstimate) {
  const Result poor = expectSolves(Application(hilbert(10)), withBlocks(2));
  EXPECT_GT(poor.conditionEstimate, 1e4);
  EXPECT_GT(poor.worst().errorEstimate, 1e-6);
  EXPECT_LT(expectSolves(Application(randomSparse(50, 1)), withBlocks(2)).worst().errorEstimate, 1e-7);
}

}  // namespace
}  // namespace Cimmino::detail
