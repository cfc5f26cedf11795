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

}  // namespace
}  // namespace Cimmino::detail
