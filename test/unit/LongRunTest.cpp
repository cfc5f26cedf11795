// Many related systems with one solver.

#include <Tpetra_CrsMatrix.hpp>
#include <set>

#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/pipeline/ScaledSystem.hpp"
#include "Cimmino/planning/Renewal.hpp"
#include "Grids.hpp"

namespace Cimmino::detail {
namespace {

using Vector = Tpetra::Vector<double>;

const Values exactFactors{{"Strategy", "One Block"}, {"Projection/Precision", "Double"}};

/// A matrix that changes in place, and its solver.
struct Simulation {
  Simulation(const System& system, const Values& values)
      : a(toTpetra(system.matrix())), solver(a, parameters(values)) {}

  /// Adds `amount(row)` to the diagonal.
  template <class Amount>
  void shift(Amount amount) {
    a->resumeFill();
    for (const Id id : idsOf(*a->getRowMap())) {
      const double value = amount(id);
      a->sumIntoGlobalValues(id, 1, &value, &id);
    }
    a->fillComplete();
  }

  /// From zero. Expects convergence, by a residual of its own.
  template <class Load>
  Result solve(Load load) {
    Vector x(a->getDomainMap()), b(a->getRangeMap());
    for (const Id id : idsOf(*b.getMap())) b.replaceGlobalValue(id, load(id));
    Result result = solver.solve(x, b);
    EXPECT_TRUE(result.converged());
    const double size = b.norm2();
    a->apply(x, b, Teuchos::NO_TRANS, -1, 1);
    EXPECT_LE(b.norm2(), 1.01e-8 * size);
    return result;
  }
  Result solve() {
    return solve([seed = ++solves](Id id) { return noise(seed, id); });
  }
  int factorizations() const { return solver.statistics().factorizations; }

  Teuchos::RCP<CrsMatrix> a;
  Solver solver;
  int solves = 0;
};

TEST(LongRun, OldFactorsServeSlightChangesUnlessReuseIsOff) {
  for (const char* reuse : {"Auto", "None"}) {
    Values values = exactFactors;
    values["Reuse"] = reuse;
    Simulation run(cube(30, 2), values);
    run.solve();
    for (int step = 0; step < 2; ++step) {
      run.shift([](Id id) { return 1e-4 * noise(9, id); });
      run.solver.compute();
      EXPECT_THAT(run.solve().notes, testing::IsEmpty());
    }
    EXPECT_EQ(run.factorizations(), reuse == std::string("Auto") ? 1 : 3);
  }
}

TEST(LongRun, OldFactorsMakeWayAtOnceIfTheyAreSlowOrMustBeALinearMap) {
  Simulation run(cube(30), exactFactors);
  run.solve();
  run.shift([](Id /*id*/) { return -1.1; });
  run.solver.compute();
  ASSERT_EQ(run.factorizations(), 1);
  EXPECT_LE(run.solve().iterations, 10);
  EXPECT_EQ(run.factorizations(), 2);

  Simulation other(cube(30), exactFactors);
  other.solve();
  other.shift([](Id /*id*/) { return 1e-3; });
  other.solver.compute();
  Vector b(other.a->getRangeMap()), x(other.a->getDomainMap());
  b.putScalar(1);
  other.solver.precondition(x, b);
  other.a->apply(x, b, Teuchos::NO_TRANS, -1, 1);
  EXPECT_LT(b.normInf(), 1e-11);
}

TEST(LongRun, OldFactorsDoNotHideThatTheMatrixHasBecomeSingular) {
  constexpr Id side = 30;
  const double least = 6 - 6 * std::cos(M_PI / (side + 1));
  Simulation run(cube(side).shift(1e-3 - least), exactFactors);
  // This load is odd along the first axis, and so has nothing of the null vector.
  const auto odd = [](Id id) { return static_cast<double>(2 * (id % side) - (side - 1)); };
  EXPECT_THAT(run.solve(odd).notes, testing::IsEmpty());
  run.shift([](Id /*id*/) { return -1e-3; });
  run.solver.compute();
  ASSERT_EQ(run.factorizations(), 1);
  EXPECT_THAT(run.solve(odd).notes,
              testing::Contains(testing::AnyOf(HasSubstr("singular"), HasSubstr("may be poor"))));
}

TEST(LongRun, ValuesThatChangeWithoutComputeAreReadAgain) {
  for (const Values& values :
       {Values{}, Values{{"Strategy", "Multigrid"}}, Values{{"Strategy", "Sweeps"}}, withBlocks(3)}) {
    Simulation run(cube(10, 0.5), values);
    const int usual = run.solve().iterations;
    run.shift([](Id id) { return 3 + 2 * noise(9, id); });
    EXPECT_LE(run.solve().iterations, usual + 2);
    EXPECT_THAT(run.solver.statistics().notes, testing::Contains(HasSubstr("changed since compute()")));
  }
}

TEST(LongRun, FingerprintShowsAnyChangeOfOneOrTwoValues) {
  constexpr int n = 25;  // The hash takes values in pairs, so the last is alone.
  const Team self(MPI_COMM_SELF);
  std::vector<Entry> entries(n);
  for (int i = 0; i < n; ++i) entries[i] = {i, i, 1};
  const Matrix ones = Matrix::fromEntries({self, n}, {self, n}, entries);
  std::set<std::vector<double>> values;
  std::set<std::uint64_t> prints;
  const std::vector<double> choices{1, -1, 0, 2, std::nextafter(1.0, 2.0)};
  for (int k = 0; k < n * n * count(choices) * count(choices); ++k) {
    Matrix changed = ones;
    changed.values()[k % n] = choices[k / n / n % count(choices)];
    changed.values()[k / n % n] = choices[k / n / n / count(choices)];
    values.insert(changed.values());
    prints.insert(ScaledSystem::Fingerprint(changed).values);
  }
  EXPECT_EQ(prints.size(), values.size());
}

TEST(LongRun, SolvesStartFromTheLastSolutionsWhereThoseHelp) {
  const auto lastIterations = [](const char* reuse, bool changesValues) {
    Simulation run(cube(16), {{"Strategy", "Multigrid"}, {"Reuse", reuse}});
    int iterations = 0;
    for (int step = 0; step < 14; ++step) {
      if (changesValues) run.shift([](Id /*id*/) { return 1e-4; });
      run.solver.compute();
      iterations = run.solve([=](Id id) { return std::cos(0.1 * step + 3 * noise(1, id)); }).iterations;
    }
    return iterations;
  };
  EXPECT_GE(lastIterations("None", false), 6);
  EXPECT_LE(lastIterations("Auto", false), 2);
  EXPECT_LE(lastIterations("Auto", true), 4);
}

TEST(LongRun, RenewalComesOnceTheExtraIterationsHaveCostAsMuch) {
  Renewal renewal(Cost{1e9, 1e7, 1, 1}, true);  // As much as 100 uses.
  renewal.recordSolve(1, false);
  int served = 0;
  for (; served < 99 && renewal.keepsForNewValues(); ++served) renewal.recordSolve(21, true);
  EXPECT_EQ(served, 4);
  renewal.recordRenewal();
  EXPECT_TRUE(renewal.keepsForNewValues());
  EXPECT_FALSE(renewal.isDueWithin(3, 20));
  EXPECT_TRUE(renewal.isDueWithin(3, 200));
  EXPECT_FALSE(Renewal(Cost{1e7, 1e4, 1, 1}, true).keepsForNewValues());
}

TEST(LongRun, TriesThatKeepFailingBecomeRare) {
  Renewal renewal(Cost{1e9, 1e7, 1, 1}, true);
  int tries = 0;
  for (int step = 0; step < 100; ++step) {
    tries += renewal.keepsForNewValues() ? 1 : 0;
    renewal.recordRenewal();
  }
  EXPECT_THAT(tries, testing::AllOf(testing::Ge(5), testing::Le(12)));
}

}  // namespace
}  // namespace Cimmino::detail
