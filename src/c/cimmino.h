/* Cimmino's C interface.
 *
 * The application starts MPI before the first call, and ends it after the last. Every call but
 * cimmino_message is collective, and returns the same code and leaves the same message on all ranks. A handle
 * stays usable after an error. Arrays are copied, and so may be changed or freed after a call. */

#ifndef CIMMINO_H
#define CIMMINO_H

#include <mpi.h>
#include <stdint.h>

/* NOLINTBEGIN(modernize-use-using) */
#ifdef __cplusplus
extern "C++" {
#include <complex>
}
/* A real part and then an imaginary one: std::complex<double> in C++, and double _Complex in C. */
typedef std::complex<double> cimmino_complex;
extern "C" {
#else
typedef double _Complex cimmino_complex;
#endif

/* The codes, which are also the program's exit statuses. */
enum {
  CIMMINO_SUCCESS = 0,       /* Done; of a solve, converged. */
  CIMMINO_NOT_CONVERGED = 1, /* x holds the best iterate found. */
  CIMMINO_BAD_INPUT = 2,     /* The fault lies in the matrix, the vectors or the parameters. */
  CIMMINO_FAILURE = 3        /* Any other failure, such as a lack of memory. */
};

/* A solver's handle, which holds its parameters, its matrix and its set-up. */
typedef struct cimmino_solver cimmino_solver;

/* The worst values over the right-hand sides. */
typedef struct {
  int converged; /* 1 if the true residual passed the stopping test, and else 0. */
  int iterations;
  double relative_residual; /* The 2-norm of b - Ax over that of b. */
  double normal_residual;   /* Set for least squares only. */
  double error_estimate;    /* A rough estimate of the relative error of x; not a bound. */
} cimmino_result;

/* What the application knows of a square system. Start from zeros, and fill in the parts that are known. Each
 * has a row for each of the rank's rows of A, and its columns stand one after another. A wrong part can cost
 * time, but not the answer. */
typedef struct {
  int dimensions;            /* The columns of coordinates. */
  const double* coordinates; /* Each unknown's place, or with a gradient that of each of the rank's nodes. */
  const int* fields;         /* Each unknown's component, from 0. The first few may form a vector. */
  int near_null_vectors;
  const double* near_null_space; /* Columns that A nearly annihilates. */
  int null_vectors;
  const double* null_space; /* Columns that A annihilates; of cimmino_complex values if A is complex. */
  int local_nodes;          /* For edge elements, the nodes that this rank holds. */
  /* The gradient, which is the matrix from nodes to edges, in CSR form with A's index base. */
  const int32_t* gradient_row_start;
  const int32_t* gradient_column;
  const double* gradient_value;
} cimmino_structure;
/* NOLINTEND(modernize-use-using) */

/* Makes a solver on the ranks of comm. */
int cimmino_create(MPI_Comm comm, cimmino_solver** solver);
/* The same, from a Fortran communicator. */
int cimmino_create_fortran(MPI_Fint comm, cimmino_solver** solver);
/* Frees a solver. Null is allowed. */
void cimmino_destroy(cimmino_solver* solver);

/* Sets a parameter by its path, as in ("Iteration/Convergence Tolerance", "1e-10"), at any time. */
int cimmino_set_parameter(cimmino_solver* solver, const char* name, const char* value);
int cimmino_set_number(cimmino_solver* solver, const char* name, double value);

/* This rank's rows in CSR form. The ranks hold consecutive runs of the rows, in their order, and likewise of
 * the unknowns: for a square matrix, local_columns is usually local_rows. row_start has local_rows + 1 items.
 * It and the global column numbers count from base, which is 0 or 1. Columns may come in any order, and
 * repeated ones are summed. */
int cimmino_set_matrix(cimmino_solver* solver, int local_rows, int local_columns, const int32_t* row_start,
                       const int32_t* column, const double* value, int base);
int cimmino_set_matrix64(cimmino_solver* solver, int local_rows, int local_columns, const int64_t* row_start,
                         const int64_t* column, const double* value, int base);
/* New values on the same pattern, in the same order. The partition and the analysis are kept. */
int cimmino_set_values(cimmino_solver* solver, const double* value);
/* Tells of the matrix that has been set, and of later ones, in place of all that was told before. */
int cimmino_set_structure(cimmino_solver* solver, const cimmino_structure* structure);

/* Solves A X = B. B has local_rows values for each right-hand side, one after another. X has local_columns,
 * and holds the initial guess. result may be null. */
int cimmino_solve(cimmino_solver* solver, int right_hand_sides, const double* b, double* x,
                  cimmino_result* result);
/* The same with the transpose, for which the two lengths change places. */
int cimmino_solve_transposed(cimmino_solver* solver, int right_hand_sides, const double* b, double* x,
                             cimmino_result* result);

/* The same calls for a complex matrix. */
int cimmino_set_complex_matrix(cimmino_solver* solver, int local_rows, int local_columns,
                               const int32_t* row_start, const int32_t* column, const cimmino_complex* value,
                               int base);
int cimmino_set_complex_matrix64(cimmino_solver* solver, int local_rows, int local_columns,
                                 const int64_t* row_start, const int64_t* column,
                                 const cimmino_complex* value, int base);
int cimmino_set_complex_values(cimmino_solver* solver, const cimmino_complex* value);

/* Solves for complex vectors with A, with its transpose, or with its conjugate transpose. A may be real or
 * complex. */
int cimmino_solve_complex(cimmino_solver* solver, int right_hand_sides, const cimmino_complex* b,
                          cimmino_complex* x, cimmino_result* result);
int cimmino_solve_complex_transposed(cimmino_solver* solver, int right_hand_sides, const cimmino_complex* b,
                                     cimmino_complex* x, cimmino_result* result);
int cimmino_solve_complex_adjoint(cimmino_solver* solver, int right_hand_sides, const cimmino_complex* b,
                                  cimmino_complex* x, cimmino_result* result);

/* The last call's error, or its notes on the answer, or "". It is valid until the next call. For a null
 * handle, it says why creation failed. */
const char* cimmino_message(const cimmino_solver* solver);

#ifdef __cplusplus
}
#endif

#endif
