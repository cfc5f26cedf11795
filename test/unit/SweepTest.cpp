#include <Tpetra_CrsMatrix.hpp>

#include "Cimmino/io/Gallery.hpp"
#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/platform/Noise.hpp"
#include "Cimmino/projection/KaczmarzRows.hpp"
#include "Cimmino/scaling/Scaling.hpp"
#include "Support.hpp"

namespace Cimmino::detail {
namespace {

const Values sweeps{{"Projection/Form", "Sweep"}};

TEST(Sweep, KernelsOfEveryRowLengthMatchTheFormula) {
  constexpr double w = 1.3;
  constexpr int n = 26;
  for (int length = 1; length <= n - 2; ++length) {
    Dense a(2, n);
    for (int k = 0; k < length; ++k) a(0, k) = noise(0, k), a(1, k + 2) = noise(1, k);
    const Dense start = randomDense(n, 1, length);
    for (const int width : {1, 3, 8, 16, 20}) {
      Dense expected = start;
      const double f = width > 1 ? 0.5 : 0;
      for (const int i : {0, 1, 1, 0}) {
        const double step = w * (f - (a * expected)(i, 0));
        for (int c = 0; c < n; ++c) expected(c, 0) += step * a(i, c);
      }
      Panel z(n, width), rightHandSide(2, width);
      rightHandSide.fill(f);
      for (int c = 0; c < n; ++c) z(c, width - 1) = start(c, 0);
      KaczmarzRows<double>(distribute(a, Team(MPI_COMM_SELF)).local())
          .sweep(w, z, width > 1 ? rightHandSide.row(0) : nullptr, nullptr);
      for (int c = 0; c < n; ++c)
        EXPECT_NEAR(z(c, width - 1), expected(c, 0), 1e-12 * largest(expected)) << length;
    }
  }
}

TEST(Sweep, OperatorIsSymmetricPositiveDefinite) {
  const Application application(randomSparse(40, 1));
  for (const int blocks : {0, 5}) {
    Solver solver(application.matrix(), parameters(withBlocks(blocks, sweeps)));
    const auto columns = application.onDomain(Dense::identity(40));
    solver.projectionOperator()->apply(*columns, *columns);
    Dense h = application.gather(*columns);
    EXPECT_LT(distance(h, transpose(h)), 1e-13);
    EXPECT_GT(symmetricEigenvalues(h, false).front(), 1e-3);
  }
}

TEST(Sweep, SolvesToFullAccuracyWithNoFactorsAndTakesNewValues) {
  Dense a = gatherDense(generate(world(), "convection2d:16").matrix);
  Application application(a);
  Solver solver(application.matrix(),
                parameters({{"Projection/Form", "Sweep"}, {"Iteration/Convergence Tolerance", "1e-13"}}));
  for (const int columns : {1, 5}) {
    const Dense b = randomDense(256, columns, 1);
    Dense x;
    EXPECT_TRUE(application.solve(solver, b, x).converged());
    EXPECT_LE(residualOf(a, x, b), 1.01e-13);
    for (int i = 0; i < 256; ++i) a(i, i) *= -3;
    application.setValues(a);
    solver.compute();
  }
  const Statistics& s = solver.statistics();
  EXPECT_EQ(std::tuple(s.sweepBlocks, s.partitions, s.factorEntries), std::tuple(world().size(), 1, 0.0));
}

TEST(Sweep, RoundedEntriesCostNoRestart) {
  const auto a = toTpetra(generate(world(), "convection2d:40").matrix);
  Solver solver(a, parameters({{"Projection/Form", "Sweep"}, {"Iteration/Convergence Tolerance", "1e-11"}}));
  EXPECT_EQ(solveOnes(solver, *a).restarts, 0);
  EXPECT_EQ(solver.statistics().plans.back().precision, "Single");
}

TEST(Sweep, ScatteredRowsAreReordered) {
  const auto valuesSentOn = [](const Team& team, Id step) {
    const Matrix a = generate(Team(MPI_COMM_SELF), "convection3d:24").matrix;
    const Layout rows = Layout::even(team, a.rows().global());
    std::vector<Entry> entries;
    for (int i = 0; i < a.rows().local(); ++i) {
      const Id row = i * step % rows.global();
      if (rows.owns(row))
        a.local().forRow(i, [&](int c, double value) {
          entries.push_back({row, c * step % rows.global(), value});
        });
    }
    const auto matrix = toTpetra(Matrix::fromEntries(rows, rows, entries));
    Solver solver(matrix, parameters(sweeps));
    EXPECT_TRUE(solveOnes(solver, *matrix).converged());
    return solver.statistics().messageValues;
  };
  EXPECT_LE(valuesSentOn(world(), 5003), 2 * valuesSentOn(world(), 1));
}

TEST(Sweep, HopelessSystemEndsInGoodTimeWithAdvice) {
  Dense a = chain(300);
  a = a * transpose(a);
  a = a * a;
  Dense x;
  const Result result = Application(a).solve(sweeps, randomDense(300, 1, 1), x);
  EXPECT_EQ(result.status, Status::Stagnated);
  EXPECT_LT(result.iterations, 3000);
  EXPECT_THAT(result.notes, testing::Contains(HasSubstr("Projection/Form=Auto")));
}

}  // namespace
}  // namespace Cimmino::detail
