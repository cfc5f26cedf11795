#include "Cimmino/scaling/Scaling.hpp"

#include <cmath>

#include "Cimmino/platform/Noise.hpp"
#include "Support.hpp"

namespace Cimmino::detail {
namespace {

Dense badlyScaled(int n) {
  Dense a = randomSparse(n, 3);
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < n; ++j) a(i, j) *= std::pow(10, 8 * noise(1, i) + 6 * noise(2, j));
  }
  return a;
}

TEST(Scaling, GivesDrADcWithUnitRows) {
  const Dense a = badlyScaled(30);
  for (const auto type : {ScalingType::Equilibrate, ScalingType::InfinityNorm, ScalingType::RowsOnly}) {
    Matrix matrix = distribute(a);
    Scaling scaling = scale(matrix, {type});
    matrix.fillGhosts(scaling.columns);
    for (int i = 0; i < matrix.rows().local(); ++i) {
      double squares = 0;
      matrix.local().forRow(i, [&](int c, double value) {
        const double original =
            a(static_cast<int>(matrix.rows().first()) + i, static_cast<int>(matrix.columnId(c)));
        EXPECT_NEAR(value, scaling.rows[i] * original * scaling.columns[c], 1e-14);
        EXPECT_TRUE(type != ScalingType::RowsOnly || scaling.columns[c] == 1);
        squares += value * value;
      });
      EXPECT_NEAR(squares, 1, 1e-14);
    }
  }
}

TEST(Scaling, RowsWhoseSquaresLeaveTheRangeGetUnitLengthToo) {
  const std::vector<double> sizes{1e-300, 1e-160, 1e-101, 1, 1e101, 1e160, 1e300};
  Dense a(count(sizes), 2);
  for (int i = 0; i < a.rows(); ++i) a(i, 0) = 3 * sizes[i], a(i, 1) = -4 * sizes[i];
  Matrix matrix = distribute(a);
  EXPECT_NEAR(scale(matrix, {ScalingType::RowsOnly}).infinityNorm, 1.4, 1e-15);
  const Dense b = gatherDense(matrix);
  for (int i = 0; i < a.rows(); ++i) EXPECT_NEAR(std::hypot(b(i, 0) - 0.6, b(i, 1) + 0.8), 0, 1e-15);
}

TEST(Scaling, BalancesColumns) {
  Matrix matrix = distribute(badlyScaled(30));
  scale(matrix);
  const Dense b = gatherDense(matrix);
  const Dense squares = transpose(b) * b;
  for (int j = 0; j < 30; ++j) EXPECT_THAT(squares(j, j), testing::AllOf(testing::Gt(0.2), testing::Lt(5)));
}

TEST(Scaling, QuickEndsOnlyIfTheDiagonalIsStrong) {
  constexpr int n = 30;
  const auto scalesColumns = [](double diagonal, double columnDecades) {
    Dense a = randomSparse(n, 3);
    for (int i = 0; i < n; ++i) {
      a(i, i) = diagonal;
      for (int j = 0; j < n; ++j) a(i, j) *= std::pow(10, 8 * noise(1, i) + columnDecades * noise(2, j));
    }
    Matrix matrix = distribute(a);
    const std::vector<double> factors =
        scale(matrix, {ScalingType::Equilibrate, 0.2, ScalingEffort::Quick}).columns;
    return world().any(std::count(factors.begin(), factors.end(), 1.0) < count(factors));
  };
  EXPECT_FALSE(scalesColumns(10, 0));
  EXPECT_TRUE(scalesColumns(10, 3));
  EXPECT_TRUE(scalesColumns(1e-3, 0));
}

}  // namespace
}  // namespace Cimmino::detail
