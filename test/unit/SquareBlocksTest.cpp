// Blocks whose square parts are factored, and the correction for their couplings.

#include "Cimmino/graph/LongLinks.hpp"
#include "Planted.hpp"

namespace Cimmino::detail {
namespace {

const Values onBlocks{{"Strategy", "Blocks"}};
const std::vector<int> sides{10, 18, 12, 14};

struct Solved {
  Result result;
  Statistics statistics;

  std::vector<std::string> forms() const {
    std::vector<std::string> all;
    for (const Statistics::Attempt& plan : statistics.plans) all.push_back(plan.form);
    return all;
  }
};

Solved solved(const Application& application, Solver& solver, int columns = 1) {
  const Dense b = randomDense(application.dense().rows(), columns, 3);
  Dense x;
  const Result result = application.solve(solver, b, x);
  EXPECT_TRUE(result.converged());
  EXPECT_LE(residualOf(application.dense(), x, b), 1e-8);
  return {result, solver.statistics()};
}

Solved solved(const Dense& a, const Values& values, const std::vector<int>& blockOfRow = {}) {
  const Application application(a);
  Solver solver(application.matrix(), parameters(values));
  if (!blockOfRow.empty()) {
    std::vector<int> mine;
    for (const Id row : application.rowIds()) mine.push_back(blockOfRow[row]);
    solver.setPartition(mine);
  }
  return solved(application, solver);
}

const auto onlyLu = testing::ElementsAre("LU");

TEST(SquareBlocks, TakeAFewIterationsOnFoundCountedAndGivenBlocks) {
  const Planted planted(sides, 1e-3);
  const Dense a = planted.dense();
  for (const Solved& run : {solved(a, onBlocks), solved(a, withBlocks(4)), solved(a, withBlocks(2)),
                            solved(a, {}, planted.subsystem)}) {
    EXPECT_THAT(run.forms(), onlyLu);
    EXPECT_LE(run.result.iterations, 8);
  }
}

TEST(SquareBlocks, AreNotUsedWhereTheParametersAskForProjections) {
  const Dense a = Planted(sides, 1e-4).dense();
  for (const Values& values : {Values{{"Projection/Form", "Gram"}}, Values{{"Iteration/Method", "Block CG"}},
                               Values{{"Iteration/Block Size", "4"}},
                               Values{{"Preset", "Paper"},
                                      {"Iteration/Stopping Test", "Residual"},
                                      {"Iteration/Convergence Tolerance", "1e-8"}}})
    EXPECT_THAT(solved(a, withBlocks(4, values)).forms(), testing::Not(testing::Contains("LU")));
}

/// The subsystem of each column.
std::vector<int> ownersOf(const Planted& planted) {
  std::vector<int> owner(planted.n);
  for (const Entry& entry : planted.entries) {
    if (entry.value == 4) owner[entry.column] = planted.subsystem[entry.row];
  }
  return owner;
}

TEST(SquareBlocks, StaySquareWhereAStrongCouplingDominatesAColumn) {
  const Planted planted(sides, 1e-5);
  const std::vector<int> owner = ownersOf(planted);
  Dense a = planted.dense();
  // Two rows of one subsystem rely on a column of another, more than that one's own rows do.
  const auto column = static_cast<int>(std::find(owner.begin(), owner.end(), 1) - owner.begin());
  for (int i = 0, made = 0; made < 2; ++i) {
    if (planted.subsystem[i] != 0) continue;
    a(i, column) = 300;
    ++made;
  }
  const Solved run = solved(a, {{"Scaling/Type", "Rows Only"}}, planted.subsystem);
  EXPECT_THAT(run.forms(), onlyLu);
  EXPECT_LE(run.result.iterations, 10);
}

/// Each Laplacian's rows sum to `shift`.
Dense withFloatingSubsystems(const Planted& planted, double shift) {
  Dense a = planted.dense();
  std::vector<double> neighbours(planted.n);
  for (const Entry& e : planted.entries) neighbours[e.row] += e.value == -1 ? 1 : 0;
  for (const Entry& e : planted.entries) {
    if (e.value == 4) a(static_cast<int>(e.row), static_cast<int>(e.column)) += neighbours[e.row] + shift - 4;
  }
  return a;
}

TEST(SquareBlocks, CorrectionMakesUpForNearlySingularSubsystems) {
  // Without it, GMRES would need a step for each of them.
  const Planted planted(std::vector<int>(24, 6), 1e-4);
  const Solved run = solved(withFloatingSubsystems(planted, 1e-6), {}, planted.subsystem);
  EXPECT_THAT(run.forms(), onlyLu);
  EXPECT_LE(run.result.iterations, 6);
}

TEST(SquareBlocks, GiveWayToProjectionsWhereOnlyTheCouplingsMakeTheMatrixRegular) {
  const Planted planted(sides, 1e-3);
  const std::vector<int> owner = ownersOf(planted);
  Dense a = planted.dense();
  // Two rows of a subsystem differ only in a coupling.
  const auto first = std::find(planted.subsystem.begin(), planted.subsystem.end(), 0);
  const auto i = static_cast<int>(first - planted.subsystem.begin());
  const auto k =
      static_cast<int>(std::find(first + 1, planted.subsystem.end(), 0) - planted.subsystem.begin());
  for (int j = 0; j < planted.n; ++j) a(k, j) = a(i, j);
  a(k, static_cast<int>(std::find(owner.begin(), owner.end(), 1) - owner.begin())) += 0.1;
  const Solved run = solved(a, {}, planted.subsystem);
  ASSERT_GE(run.forms().size(), 2U);
  EXPECT_EQ(run.forms()[0], "LU");
  EXPECT_EQ(run.statistics.blocks, 4);
}

TEST(SquareBlocks, ServeSeveralColumnsTheTransposeAndNewValues) {
  const Planted planted(sides, 1e-3);
  Application application(planted.dense());
  Solver solver(application.matrix(), parameters(onBlocks));
  EXPECT_LE(solved(application, solver, 5).result.iterations, 8);

  const Dense b = randomDense(planted.n, 1, 4);
  const auto x = application.onRange(Dense(planted.n, 1));
  EXPECT_TRUE(solver.solve(*x, *application.onDomain(b), Teuchos::TRANS).converged());
  EXPECT_LE(residualOf(transpose(application.dense()), application.gather(*x), b), 1e-8);

  application.setValues(withFloatingSubsystems(planted, 0.5));
  solver.compute();
  const Solved again = solved(application, solver);
  EXPECT_THAT(again.forms(), onlyLu);
  EXPECT_LE(again.result.iterations, 8);
}

TEST(SquareBlocks, CouplingsInsideABlockDoNotFillItsFactors) {
  const std::vector<int> two{22, 22};
  const Planted sparse(two, 1e-5, true, 100), allOver(two, 1e-5, false, 1);
  const Solved plain = solved(sparse.dense(), {}, sparse.subsystem);
  const Solved coupled = solved(allOver.dense(), {}, allOver.subsystem);
  EXPECT_THAT(coupled.forms(), onlyLu);
  EXPECT_LT(coupled.statistics.factorEntries, 1.5 * plain.statistics.factorEntries);
}

TEST(SquareBlocks, ABlockKeepsItsOwnWeakEntries) {
  // A line with weak entries to the second neighbour, and one row that only a weak entry ties to it.
  constexpr int n = 400;
  Csr line;
  for (int i = 0; i < n; ++i) {
    for (int j = std::max(0, i - 2); j <= std::min(n - 1, i + 2); ++j)
      line.append(j, std::abs(i - j) == 2 ? 1e-6 : 1);
    line.endRow();
  }
  line.append(7, 1e-6);
  line.append(n, 1);
  line.endRow();
  EXPECT_THAT(findLongWeakLinks(line, 1e-3), testing::Each(false));

  line.index[2] = n / 2;
  const std::vector<bool> isCoupling = findLongWeakLinks(line, 1e-3);
  EXPECT_TRUE(isCoupling[2]);
  EXPECT_EQ(std::count(isCoupling.begin(), isCoupling.end(), true), 1);
}

}  // namespace
}  // namespace Cimmino::detail
