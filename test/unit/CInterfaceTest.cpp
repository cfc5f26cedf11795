#include <cimmino.h>
#include "Support.hpp"

namespace Cimmino::detail {
namespace {

TEST(CInterface, ErrorsAreCodesWithOneMessageAndLoseNothing) {
  cimmino_solver* solver = nullptr;
  ASSERT_EQ(cimmino_create(MPI_COMM_WORLD, &solver), CIMMINO_SUCCESS);
  const auto refuses = [&](int code, const char* message) {
    EXPECT_EQ(code, CIMMINO_BAD_INPUT);
    EXPECT_THAT(agreedMessage(cimmino_message(solver)), HasSubstr(message));
  };
  // The root holds [2 1; 0 4], with a repeated and unsorted column.
  const int n = world().isRoot() ? 2 : 0;
  const std::vector<std::int64_t> start{1, 4, 5}, column{2, 1, 1, 2}, outside{2, 1, 3, 2};
  const std::vector<double> value{1, 1.5, 0.5, 4}, b{4, 8};
  std::vector<double> x(2);
  cimmino_result result{};
  refuses(cimmino_solve(solver, 1, b.data(), x.data(), &result), "no matrix");
  refuses(cimmino_set_parameter(solver, "Projection/Frm", "Sweep"), "did you mean");
  refuses(cimmino_set_parameter(solver, nullptr, "1"), "null");
  EXPECT_EQ(cimmino_set_matrix64(solver, n, n, start.data(), column.data(), value.data(), 1),
            CIMMINO_SUCCESS);
  refuses(cimmino_set_matrix64(solver, n, n, start.data(), outside.data(), value.data(), 1),
          "row 1 has column 3");
  refuses(cimmino_set_matrix64(solver, n, n, start.data(), column.data(), value.data(), 0),
          "first row pointer");
  refuses(cimmino_solve(solver, 1, nullptr, x.data(), &result), "null");

  EXPECT_EQ(cimmino_solve(solver, 1, b.data(), x.data(), &result), CIMMINO_SUCCESS);
  EXPECT_NEAR(x[0], n > 0 ? 1 : 0, 1e-12);
  EXPECT_EQ(cimmino_set_number(solver, "Iteration/Maximum Iterations", 0), CIMMINO_SUCCESS);
  EXPECT_EQ(cimmino_solve_transposed(solver, 1, b.data(), x.data(), &result), CIMMINO_NOT_CONVERGED);
  EXPECT_EQ(cimmino_set_number(solver, "Iteration/Maximum Iterations", 9), CIMMINO_SUCCESS);
  EXPECT_EQ(cimmino_solve_transposed(solver, 1, b.data(), x.data(), nullptr), CIMMINO_SUCCESS);
  EXPECT_NEAR(x[1], n > 0 ? 1.5 : 0, 1e-12);
  cimmino_destroy(solver);
  EXPECT_EQ(cimmino_solve(nullptr, 1, b.data(), x.data(), &result), CIMMINO_BAD_INPUT);
}

TEST(CInterface, ComplexVectorsWithComplexAndRealMatrices) {
  using namespace std::complex_literals;
  using Values = std::vector<cimmino_complex>;
  cimmino_solver* solver = nullptr;
  ASSERT_EQ(cimmino_create(MPI_COMM_WORLD, &solver), CIMMINO_SUCCESS);
  // The root holds [a0 a1; 0 a2], and there are two right-hand sides.
  const int n = world().isRoot() ? 2 : 0;
  const std::vector<std::int32_t> start{0, 2, 3}, column{0, 1, 1};
  const Values expected{1.0 + 2i, -3i, 4.0, 0.5 - 1i};
  const auto solvesAllWays = [&](const Values& a) {
    for (const auto solve :
         {cimmino_solve_complex, cimmino_solve_complex_transposed, cimmino_solve_complex_adjoint}) {
      Values b(4), x(4);
      for (const int first : {0, 2}) {
        for (int k = 0; k < 3; ++k) {
          int i = k / 2, j = column[k];
          if (solve != cimmino_solve_complex) std::swap(i, j);
          b[first + i] +=
              (solve == cimmino_solve_complex_adjoint ? std::conj(a[k]) : a[k]) * expected[first + j];
        }
      }
      EXPECT_EQ(solve(solver, 2, b.data(), x.data(), nullptr), CIMMINO_SUCCESS) << cimmino_message(solver);
      for (int k = 0; k < 2 * n; ++k) EXPECT_LT(std::abs(x[k] - expected[k]), 1e-7);
    }
  };
  Values a{2.0 + 1i, -1i, 3.0 - 2i};
  EXPECT_EQ(cimmino_solve_complex(solver, 1, a.data(), a.data(), nullptr), CIMMINO_BAD_INPUT);
  EXPECT_EQ(cimmino_set_complex_matrix(solver, n, n, start.data(), column.data(), a.data(), 0),
            CIMMINO_SUCCESS);
  solvesAllWays(a);
  std::vector<double> real{2, 1, 4};
  EXPECT_EQ(cimmino_solve(solver, 1, real.data(), real.data(), nullptr), CIMMINO_BAD_INPUT);
  EXPECT_THAT(agreedMessage(cimmino_message(solver)), HasSubstr("cimmino_solve_complex"));

  a[1] = 5.0 + 1i;
  EXPECT_EQ(cimmino_set_complex_values(solver, a.data()), CIMMINO_SUCCESS);
  solvesAllWays(a);
  EXPECT_EQ(cimmino_set_values(solver, real.data()), CIMMINO_SUCCESS);
  solvesAllWays({2, 1, 4});
  EXPECT_EQ(cimmino_solve_complex(solver, 1, nullptr, a.data(), nullptr), CIMMINO_BAD_INPUT);
  cimmino_destroy(solver);
}

}  // namespace
}  // namespace Cimmino::detail
