/* The C interface: convection and diffusion on a line, with each rank's rows, and then new values. */

#include <cimmino.h>
#include <math.h>
#include <stdio.h>

enum { rows = 500 }; /* On each rank. */

int main(int argc, char** argv) {
  int rank = 0, ranks = 1;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);

  static int32_t start[rows + 1], column[3 * rows];
  static double value[3 * rows], b[rows], x[rows];
  const double stencil[3] = {-1.5, 2.1, -0.5};
  for (int i = 0, k = 0; i < rows; start[++i] = k) {
    for (int side = 0; side < 3; ++side) {
      const int j = rank * rows + i + side - 1;
      if (j < 0 || j >= ranks * rows) continue;
      column[k] = j;
      b[i] += value[k++] = stencil[side]; /* So that x is all ones. */
    }
  }

  cimmino_solver* solver = NULL;
  cimmino_result result = {0};
  int code = cimmino_create(MPI_COMM_WORLD, &solver);
  if (code == CIMMINO_SUCCESS)
    code = cimmino_set_parameter(solver, "Iteration/Convergence Tolerance", "1e-10");
  if (code == CIMMINO_SUCCESS) code = cimmino_set_matrix(solver, rows, rows, start, column, value, 0);
  if (code == CIMMINO_SUCCESS) code = cimmino_solve(solver, 1, b, x, &result);
  const double first = x[0];

  for (int k = 0; k < start[rows]; ++k) value[k] *= 2;
  if (code == CIMMINO_SUCCESS) code = cimmino_set_values(solver, value);
  if (code == CIMMINO_SUCCESS) code = cimmino_solve(solver, 1, b, x, &result);

  if (rank == 0 && code != CIMMINO_SUCCESS) printf("%s\n", cimmino_message(solver));
  if (rank == 0)
    printf("x[0] is %g and then %g, at a residual of %g\n", first, x[0], result.relative_residual);
  cimmino_destroy(solver);
  MPI_Finalize();
  return code == CIMMINO_SUCCESS && fabs(first - 1) < 1e-7 && fabs(x[0] - 0.5) < 1e-7 ? 0 : 1;
}
