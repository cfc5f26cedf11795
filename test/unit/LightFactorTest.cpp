#include <Tpetra_CrsMatrix.hpp>
#include <cfenv>

#include "Cimmino/io/Gallery.hpp"
#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Support.hpp"

namespace Cimmino::detail {
namespace {

Values light(int blocks, const char* compression) {
  return withBlocks(blocks, {{"Projection/Precision", "Single"}, {"Projection/Compression", compression}});
}

TEST(LightFactors, GiveFullAccuracyInEveryForm) {
  const auto a = toTpetra(generate(world(), "helmholtz3d:12").matrix);
  for (const char* form : {"Auto", "Gram", "Augmented"}) {
    for (const int blocks : {1, 3}) {
      Values values = light(blocks, blocks == 1 ? "1e-4" : "0");
      values.insert({{"Projection/Form", form}, {"Iteration/Convergence Tolerance", "1e-12"}});
      Solver solver(a, parameters(values));
      EXPECT_TRUE(solveOnes(solver, *a).converged()) << form << blocks;
      EXPECT_EQ(solver.statistics().plans.back().precision, "Single") << form << blocks;
    }
  }
}

TEST(LightFactors, SymmetryIsFoundBehindRowSignsAndScales) {
  const Dense r = randomSparse(60, 1);
  Dense a(60, 60);
  for (int k = 0; k < 3600; ++k)
    a(k / 60, k % 60) = r(k / 60, k % 60) + r(k % 60, k / 60) + (k % 61 == 0 ? 9 : 0);
  const auto formOf = [](const Dense& matrix) {
    const Application application(matrix);
    Solver solver(application.matrix(), parameters(light(1, "0")));
    EXPECT_TRUE(solveOnes(solver, *application.matrix()).converged());
    return solver.statistics().plans.back().form;
  };
  EXPECT_EQ(formOf(a), "LDL^T");
  for (int k = 0; k < 3600; ++k) a(k / 60, k % 60) *= k / 60 % 3 == 0 ? -1 : 1;
  EXPECT_EQ(formOf(a), "LDL^T");
  a(3, 50) += 1e-6;
  EXPECT_EQ(formOf(a), "LU");
}

TEST(LightFactors, ClimbToDoublePrecisionWithANote) {
  Dense a = randomSparse(60, 1);
  for (int j = 0; j < 60; ++j) a(1, j) = a(0, j) + 1e-10 * a(1, j);
  const Application application(a);
  Solver solver(application.matrix(), parameters(light(1, "0")));
  const Dense b = a * randomDense(60, 1, 1);
  Dense x;
  EXPECT_TRUE(application.solve(solver, b, x).converged());
  EXPECT_LT(distance(x, randomDense(60, 1, 1)), 1e-4);
  EXPECT_THAT(solver.statistics().notes, testing::Contains(HasSubstr("double precision")));
}

TEST(LightFactors, LeaveTheFloatingPointModeAlone) {
  const Application application(chain(50));
  std::fesetround(FE_UPWARD);
  expectSolves(application, light(1, "0"));
  EXPECT_EQ(std::fegetround(), FE_UPWARD);
  std::fesetround(FE_TONEAREST);
  const volatile double tiny = 1e-310;
  EXPECT_GT(tiny / 2, 0);
}

}  // namespace
}  // namespace Cimmino::detail
