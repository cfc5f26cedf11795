#include "Cimmino/platform/Noise.hpp"
#include "Support.hpp"

namespace Cimmino::detail {
namespace {

/// Convection and diffusion on a square grid.
Dense grid(int side) {
  Dense a(side * side, side * side);
  for (int i = 0; i < a.rows(); ++i) {
    a(i, i) = 4;
    for (const int step : {1, side}) {
      if (i / step % side > 0) a(i, i - step) = -1.2;
      if (i / step % side + 1 < side) a(i, i + step) = -0.8;
    }
  }
  return a;
}

TEST(Property, RowFactorsDoNotHideErrors) {
  const Dense a = grid(9);
  const Dense exact = randomDense(81, 1, 1);
  for (int seed = 0; seed < 24; ++seed) {
    const Values values = withBlocks(seed % 4 * 2, {{"Projection/Form", seed % 3 == 0 ? "Sweep" : "Auto"}});
    const auto errorWith = [&](double decades) {
      Dense scaled = a;
      Dense b = a * exact;
      Dense x = seed % 2 == 0 ? Dense(81, 1) : randomDense(81, 1, seed + 2);
      for (int i = 0; i < 81; ++i) {
        const double factor = seed >= 12 || i % 16 == seed ? std::pow(10, decades * noise(seed, i)) : 1;
        for (int j = 0; j < 81; ++j) scaled(i, j) *= factor;
        b(i, 0) *= factor;
      }
      EXPECT_TRUE(Application(scaled).solve(values, b, x).converged()) << seed;
      return distance(x, exact);
    };
    EXPECT_LE(errorWith(30), 100 * std::max(errorWith(0), 1e-13)) << seed;
  }
}

TEST(Trust, GuessThatFitsOnlyThePenaltyRowsDoesNotPass) {
  Dense a = grid(9);
  Dense guess(81, 1), b(81, 1);
  for (int i = 0; i < 9; ++i) a(i, i) = b(i, 0) = 1e30, guess(i, 0) = 1;
  for (const int blocks : {0, 4}) {
    Dense x = guess;
    const Result result = Application(a).solve(withBlocks(blocks), b, x);
    EXPECT_TRUE(result.converged());
    EXPECT_LT(distance(x, solveDense(a, b)), 1e-6);
    EXPECT_THAT(result.notes, testing::IsEmpty());
  }
}

TEST(Trust, PenaltyTiesGetExactFactorsOrAWarning) {
  Dense a = grid(9);
  for (int i = 0; i < 9; ++i) {
    for (const int j : {i, 72 + i}) a(j, j) += 1e10;
    a(i, 72 + i) = a(72 + i, i) = -1e10;
  }
  const Dense exact = randomDense(81, 1, 1);
  Dense x, bySweeps;
  EXPECT_THAT(Application(a).solve(Values{}, a * exact, x).notes, testing::IsEmpty());
  EXPECT_LT(distance(x, exact), 1e-4);
  const Result result = Application(a).solve(Values{{"Projection/Form", "Sweep"}}, a * exact, bySweeps);
  EXPECT_GT(distance(bySweeps, exact), 1e-3);
  EXPECT_THAT(result.notes, testing::Contains(HasSubstr("x may be poor")));
}

TEST(Trust, ToleranceThatAcceptsZeroIsQuestioned) {
  Dense x;
  EXPECT_THAT(Application(grid(4))
                  .solve(Values{{"Iteration/Convergence Tolerance", "1e8"}}, randomDense(16, 1, 1), x)
                  .notes,
              testing::Contains(HasSubstr("accepts x = 0")));
}

TEST(Trust, HugeRowsMustPassToo) {
  Dense a = grid(9);
  for (int j = 0; j < 81; ++j) a(40, j) *= 1e5;
  Dense b = randomDense(81, 1, 1);
  Dense x;
  EXPECT_TRUE(Application(a).solve(withBlocks(6, {{"Projection/Form", "Sweep"}}), b, x).converged());
  EXPECT_LE(residualOf(a, x, b), 1.001e-8);
}

TEST(Trust, ToleranceOutOfReachEndsPromptlyAndSaysWhatWasReached) {
  for (const Values& form : {withBlocks(0), withBlocks(4), Values{{"Projection/Form", "Sweep"}}}) {
    Values values = form;
    values["Iteration/Convergence Tolerance"] = "1e-22";
    Dense x;
    const Result result = Application(grid(9)).solve(values, randomDense(81, 1, 1), x);
    EXPECT_EQ(result.status, Status::Stagnated);
    EXPECT_LT(result.iterations, 400);
    EXPECT_THAT(result.notes, testing::Contains(HasSubstr("the solve reached")));
  }
}

TEST(Trust, ParametersRepeatARunWithManyRightHandSides) {
  const Application application(grid(14));
  const Dense b = randomDense(196, 12, 1);
  for (const Values& values : {withBlocks(0), withBlocks(5), Values{{"Projection/Form", "Sweep"}}}) {
    Solver first(application.matrix(), parameters(values));
    Dense x, again;
    const Result result = application.solve(first, b, x);
    Solver second(application.matrix(), first.parameters());
    EXPECT_EQ(application.solve(second, b, again).history, result.history);
  }
}

}  // namespace
}  // namespace Cimmino::detail
