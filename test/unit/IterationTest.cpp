#include <cmath>

#include "Cimmino/io/Gallery.hpp"
#include "Support.hpp"

namespace Cimmino::detail {
namespace {

Dense gallery(const char* name) { return gatherDense(generate(world(), name).matrix); }

const Values plain{{"Partition/Replication", "0"}, {"Iteration/Block Size", "1"}};

Values with(Values values, const Values& more) {
  for (const auto& [name, value] : more) values[name] = value;
  return values;
}

TEST(Iteration, ReportedResidualsAreTheTrueOnes) {
  const Application application(randomSparse(100, 1));
  const Dense b = randomDense(100, 1, 1);
  Dense x;
  const Result result = application.solve(withBlocks(4, {{"Iteration/Convergence Tolerance", "1e-4"}}), b, x);
  EXPECT_NEAR(result.residuals[0].relative, residualOf(application.dense(), x, b), 1e-14);
  EXPECT_LE(result.residuals[0].scaledRelative, 1e-4);
  EXPECT_EQ(count(result.history), result.iterations + 1);
  EXPECT_GT(result.history.end()[-2], 1e-4);
}

TEST(Iteration, BackwardErrorIsThatOfTheScaledSystem) {
  const Dense a = randomSparse(60, 1);
  const Dense b = randomDense(60, 1, 1);
  Dense x;
  const Values values{
      {"Preset", "Paper"}, {"Scaling/Type", "Rows Only"}, {"Iteration/Convergence Tolerance", "1e-6"}};
  const Result result = Application(a).solve(withBlocks(4, values), b, x);
  const Dense ax = a * x;
  const Dense squares = a * transpose(a);
  double residual = 0, matrixNorm = 0, xNorm = 0, fNorm = 0;
  for (int i = 0; i < 60; ++i) {
    const double length = std::sqrt(squares(i, i));
    double sum = 0;
    for (int j = 0; j < 60; ++j) sum += std::abs(a(i, j)) / length;
    residual = std::max(residual, std::abs(b(i, 0) - ax(i, 0)) / length);
    matrixNorm = std::max(matrixNorm, sum);
    fNorm = std::max(fNorm, std::abs(b(i, 0)) / length);
    xNorm += std::abs(x(i, 0));
  }
  EXPECT_TRUE(result.converged());
  EXPECT_NEAR(result.residuals[0].backwardError, residual / (matrixNorm * xNorm + fNorm), 1e-15);
  EXPECT_LT(result.residuals[0].backwardError, 1e-6);
}

TEST(Iteration, EachLeverCutsTheIterations) {
  const Application application(gallery("helmholtz2d:24"));
  const int base = expectSolves(application, withBlocks(6, plain)).iterations;
  EXPECT_LT(
      expectSolves(application, withBlocks(6, with(plain, {{"Partition/Replication", "0.5"}}))).iterations,
      0.7 * base);
  EXPECT_LT(expectSolves(application, withBlocks(6, with(plain, {{"Iteration/Block Size", "8"}}))).iterations,
            0.5 * base);
}

TEST(Iteration, OneColumnFinishesNearlyAsSoonAsTheBlock) {
  const Application application(gallery("helmholtz2d:24"));
  const Values wide = withBlocks(6, with(plain, {{"Iteration/Block Size", "8"}}));
  const Result block = expectSolves(application, with(wide, {{"Iteration/Narrowing", "None"}}));
  const Result narrowed = expectSolves(application, wide);
  EXPECT_THAT(narrowed.history, testing::Not(testing::Contains(block.history.back())));
  EXPECT_LT(narrowed.iterations, 1.4 * block.iterations);
}

TEST(Iteration, RecyclingShortensLaterSolves) {
  const Application application(gallery("helmholtz2d:24"));
  for (const bool recycle : {true, false}) {
    Solver solver(
        application.matrix(),
        parameters(withBlocks(6, with(plain, {{"Iteration/Recycling Memory", recycle ? "64" : "0"}}))));
    std::vector<int> iterations;
    for (int solve = 0; solve < 5; ++solve) {
      const Dense b = randomDense(576, 1, solve);
      Dense x;
      iterations.push_back(application.solve(solver, b, x).iterations);
      EXPECT_LE(residualOf(application.dense(), x, b), 1.001e-8);
    }
    EXPECT_EQ(iterations[4] < iterations[0] / 2, recycle);
    EXPECT_EQ(solver.statistics().recycledVectors > 0, recycle);
  }
}

TEST(Iteration, ManyRightHandSidesGoInChunks) {
  const Result result = expectSolves(Application(randomSparse(90, 1)), withBlocks(3), 50);
  EXPECT_EQ(result.residuals.size(), 50U);
  EXPECT_LE(result.blockSize, 16);
}

/// Trilinos issues 7392 and 13672: dependent columns broke a block solver.
TEST(Iteration, DependentRightHandSides) {
  const Application application(chain(80));
  Dense b = randomDense(80, 4, 1);
  for (int i = 0; i < 80; ++i) {
    b(i, 1) = b(i, 0);
    b(i, 2) = 2 * b(i, 0);
    b(i, 3) = 0;
  }
  for (const char* size : {"0", "1", "4", "7"}) {
    Dense x = randomDense(80, 4, 2);
    for (int i = 0; i < 80; ++i) x(i, 0) = x(i, 1) = x(i, 2) = 0;
    EXPECT_TRUE(application.solve(withBlocks(4, {{"Iteration/Block Size", size}}), b, x).converged());
    EXPECT_LE(residualOf(application.dense(), x, b), 1.001e-8);
  }
}

/// Trilinos issues 6224 and 9707: an exhausted Krylov space ended in a NaN.
TEST(Iteration, KrylovSpaceSmallerThanTheBlock) {
  for (const char* size : {"1", "4", "64"}) {
    EXPECT_EQ(expectSolves(Application(Dense::identity(20)), withBlocks(4, {{"Iteration/Block Size", size}}))
                  .iterations,
              1);
    expectSolves(Application(chain(3)), withBlocks(2, {{"Iteration/Block Size", size}}));
  }
}

/// Trilinos issue 2618: a test relative to the first residual passed falsely.
TEST(Iteration, HugeInitialGuessDoesNotPassFalsely) {
  const Application application(randomSparse(50, 1));
  const Dense b = randomDense(50, 1, 1);
  for (const double size : {1e15, 1e100, 1e308}) {
    Dense x(50, 1);
    std::fill_n(x.data(), 50, size);
    EXPECT_TRUE(application.solve(withBlocks(4), b, x).converged());
    EXPECT_LE(residualOf(application.dense(), x, b), 1.001e-8);
  }
}

TEST(Iteration, ExactGuessAndZeroRightHandSideTakeNoIteration) {
  const Application application(randomSparse(50, 1));
  const Dense exact = randomDense(50, 1, 1);
  Dense x = exact;
  EXPECT_EQ(application.solve(withBlocks(4), application.dense() * exact, x).iterations, 0);
  EXPECT_EQ(distance(x, exact), 0);
  for (const char* test : {"Residual", "Backward Error"}) {
    x = exact;
    const Result result =
        application.solve(withBlocks(4, {{"Iteration/Stopping Test", test}}), Dense(50, 1), x);
    EXPECT_TRUE(result.converged());
    EXPECT_EQ(result.iterations, 0);
    EXPECT_EQ(largest(x), 0);
  }
}

TEST(Iteration, LimitLeavesTheBestIterate) {
  const Application application(chain(200));
  const Dense b = application.dense() * randomDense(200, 1, 1);
  Dense x;
  const Result result =
      application.solve(withBlocks(20, with(plain, {{"Iteration/Maximum Iterations", "12"}})), b, x);
  EXPECT_EQ(result.status, Status::MaximumIterations);
  EXPECT_EQ(result.iterations, 12);
  EXPECT_LE(residualOf(application.dense(), x, b),
            1.000001 * *std::min_element(result.history.begin(), result.history.end()));
}

TEST(Iteration, UnreachableToleranceStagnates) {
  const Application application(randomSparse(60, 1));
  const Dense b = randomDense(60, 1, 1);
  Dense x;
  const Result result =
      application.solve(withBlocks(4, {{"Iteration/Convergence Tolerance", "1e-30"}}), b, x);
  EXPECT_EQ(result.status, Status::Stagnated);
  EXPECT_LT(residualOf(application.dense(), x, b), 1e-14);
}

/// Its blocks share a direction, so stationary sweeps with a step of 1 diverge.
Dense withSharedDirection() {
  Dense a = randomSparse(60, 1);
  for (int i = 0; i < 60; ++i) a(i, 0) += 3;
  return a;
}

const Values stationary = withBlocks(10, {{"Iteration/Method", "Stationary"}, {"Scaling/Type", "Rows Only"}});

TEST(Iteration, StationaryChoosesAStepThatConverges) {
  expectSolves(Application(withSharedDirection()), stationary, 2);
}

TEST(Iteration, StationaryBreaksDownWhenOverRelaxed) {
  const Dense a = withSharedDirection();
  const Application application(a);
  Dense x;
  const Dense b = randomDense(60, 1, 1);
  EXPECT_EQ(application.solve(with(stationary, {{"Iteration/Relaxation", "1"}}), b, x).status,
            Status::Breakdown);
  EXPECT_LE(residualOf(a, x, b), 1);
}

TEST(Iteration, MonitorOnOneRankInterrupts) {
  const Application application(chain(200));
  Solver solver(application.matrix(), parameters(withBlocks(20, plain)));
  solver.setMonitor(
      [](const Progress& progress) { return progress.iteration < 5 || world().rank() + 1 < world().size(); });
  Dense x;
  const Result result = application.solve(solver, randomDense(200, 1, 1), x);
  EXPECT_EQ(result.status, Status::Interrupted);
  EXPECT_EQ(result.iterations, 6);
}

TEST(Iteration, ParametersAsUsedRepeatTheRun) {
  const Application application(gallery("helmholtz2d:24"));
  const Dense b = randomDense(576, 1, 1);
  // A number of blocks that was left open is recorded, and must not change the scaling when it is fed back.
  for (const Values& values : {withBlocks(12), Values{{"Projection/Form", "Gram"}}}) {
    Dense x, again;
    Solver first(application.matrix(), parameters(values));
    const Result result = application.solve(first, b, x);
    Solver second(application.matrix(), first.parameters());
    EXPECT_EQ(application.solve(second, b, again).history, result.history);
    EXPECT_EQ(distance(x, again), 0);
    EXPECT_EQ(first.parameters().sublist("Iteration").get<int>("Block Size"), result.blockSize);
    EXPECT_GE(first.parameters().sublist("Partition").get<double>("Replication"), 0);
  }
}

TEST(Iteration, CountDoesNotDependOnTheRanks) {
  const Dense a = gallery("convection2d:24");
  const int alone = expectSolves(Application(a, {}, Team(MPI_COMM_SELF)), withBlocks(3)).iterations;
  EXPECT_NEAR(expectSolves(Application(a), withBlocks(3)).iterations, alone, 1);
}

}  // namespace
}  // namespace Cimmino::detail
