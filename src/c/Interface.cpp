#include <climits>
#include <string>
#include <vector>

#include "Cimmino/adapters/ArraySolver.hpp"
#include "Cimmino/platform/LibraryLock.hpp"
#include "Cimmino/platform/ParameterPath.hpp"
#include "cimmino.h"

using Cimmino::InputError;
using Cimmino::detail::ArraySolver;

struct cimmino_solver {
  ArraySolver arrays;
  std::string message = {};
  /// The pattern, for new values.
  ArraySolver::Rows<std::int64_t> rows = {};
  std::vector<std::int64_t> start = {}, index = {};
  bool isComplex = false;
};

namespace {

thread_local std::string messageWithoutHandle = "the solver's handle is null";

/// Turns the exceptions of `work` into a code and a message.
template <class Work>
int guarded(std::string& message, Work work) noexcept {
  const auto failed = [&](int code, const char* cause) {
    try {
      message = cause;
    } catch (const std::bad_alloc&) {
      message.clear();
    }
    return code;
  };
  try {
    const Cimmino::detail::LibraryLock lock;
    message.clear();
    int started = 0;
    MPI_Initialized(&started);
    if (started == 0 || !Cimmino::detail::mpiIsRunning())
      throw InputError("MPI is not running; call MPI_Init first, and MPI_Finalize last");
    return work();
  } catch (const InputError& error) {
    return failed(CIMMINO_BAD_INPUT, error.what());
  } catch (const std::exception& error) {
    return failed(CIMMINO_FAILURE, error.what());
  } catch (...) {
    return failed(CIMMINO_FAILURE, "an unknown failure");
  }
}

template <class Work>
int onHandle(cimmino_solver* solver, Work work) noexcept {
  return solver == nullptr ? CIMMINO_BAD_INPUT : guarded(solver->message, work);
}

template <class Value>
int setParameter(cimmino_solver* solver, const char* name, const Value* value) {
  return onHandle(solver, [&] {
    Teuchos::ParameterList list;
    solver->arrays.team().together([&] {
      if (name == nullptr || value == nullptr) throw InputError("a parameter's name or value is null");
      if constexpr (std::is_same_v<Value, char>) {
        Cimmino::detail::setByPath(list, name, Teuchos::ParameterEntry(std::string(value)));
      } else {
        Cimmino::detail::setByPath(list, name, Teuchos::ParameterEntry(*value));
      }
    });
    solver->arrays.setParameters(list);
    return CIMMINO_SUCCESS;
  });
}

template <class Value>
constexpr bool isComplex = std::is_same_v<Value, cimmino_complex>;

template <class Index, class Value>
int setMatrix(cimmino_solver* solver, const ArraySolver::Rows<Index>& a, const Value* value) {
  return onHandle(solver, [&] {
    solver->arrays.setMatrix(a, reinterpret_cast<const double*>(value), isComplex<Value>);
    solver->isComplex = isComplex<Value>;
    solver->rows = {};
    solver->arrays.team().together([&] {
      solver->start.assign(a.start, a.start + (a.rows > 0 ? a.rows + 1 : 0));
      solver->index.assign(a.index, a.index + (a.rows > 0 ? a.start[a.rows] - a.base : 0));
    });
    solver->rows = {a.rows, a.columns, solver->start.data(), solver->index.data(), a.base};
    return CIMMINO_SUCCESS;
  });
}

template <class Value>
int setValues(cimmino_solver* solver, const Value* value) {
  return onHandle(solver, [&] {
    solver->arrays.solver();
    solver->arrays.setMatrix(solver->rows, reinterpret_cast<const double*>(value), isComplex<Value>);
    solver->isComplex = isComplex<Value>;
    return CIMMINO_SUCCESS;
  });
}

Cimmino::Result solveWith(cimmino_solver& solver, int width, const double* b, double* x,
                          Teuchos::ETransp mode) {
  if (solver.isComplex)
    throw InputError("the matrix is complex, so x and b must be too; call cimmino_solve_complex");
  return solver.arrays.solve(width, b, x, mode);
}

/// With a real matrix, the real and the imaginary parts are right-hand sides of their own.
Cimmino::Result solveWith(cimmino_solver& solver, int width, const cimmino_complex* b, cimmino_complex* x,
                          Teuchos::ETransp mode) {
  if (solver.isComplex || width < 1)
    return solver.arrays.solve(width, reinterpret_cast<const double*>(b), reinterpret_cast<double*>(x), mode);
  const auto partsOf = [&](const cimmino_complex* values, bool onDomain) {
    const std::size_t size = std::size_t{1} * width * (onDomain ? solver.rows.columns : solver.rows.rows);
    if (values == nullptr && size > 0) throw InputError("x or b is null");
    std::vector<double> parts(2 * size);
    for (std::size_t k = 0; k < size; ++k) {
      parts[k] = values[k].real();
      parts[size + k] = values[k].imag();
    }
    return parts;
  };
  std::vector<double> given, found;
  solver.arrays.team().together([&] {
    if (width > INT_MAX / 2) throw InputError("there are too many right-hand sides");
    given = partsOf(b, mode != Teuchos::NO_TRANS);
    found = partsOf(x, mode == Teuchos::NO_TRANS);
  });
  Cimmino::Result result = solver.arrays.solve(2 * width, given.data(), found.data(), mode);
  for (std::size_t k = 0, size = found.size() / 2; k < size; ++k) x[k] = {found[k], found[size + k]};
  return result;
}

template <class Value>
int solve(cimmino_solver* solver, int width, const Value* b, Value* x, cimmino_result* out,
          Teuchos::ETransp mode) {
  if (out != nullptr) *out = {};
  return onHandle(solver, [&] {
    const Cimmino::Result result = solveWith(*solver, width, b, x, mode);
    const Cimmino::Residual worst = result.worst();
    if (out != nullptr)
      *out = {result.converged() ? 1 : 0, result.iterations, worst.relative, worst.normal,
              worst.errorEstimate};
    if (!result.converged()) solver->message = "not converged: " + toString(result.status);
    for (const std::string& note : result.notes)
      solver->message += (solver->message.empty() ? "" : "; ") + note;
    return result.converged() ? CIMMINO_SUCCESS : CIMMINO_NOT_CONVERGED;
  });
}

template <class CommOf>
int create(CommOf commOf, cimmino_solver** solver) {
  if (solver != nullptr) *solver = nullptr;
  return guarded(messageWithoutHandle, [&] {
    if (solver == nullptr || commOf() == MPI_COMM_NULL)
      throw InputError("the communicator, or the place for the handle, is null");
    *solver = new cimmino_solver{ArraySolver(commOf())};
    messageWithoutHandle = "the solver's handle is null";
    return CIMMINO_SUCCESS;
  });
}

}  // namespace

int cimmino_create(MPI_Comm comm, cimmino_solver** solver) {
  return create([=] { return comm; }, solver);
}

int cimmino_create_fortran(MPI_Fint comm, cimmino_solver** solver) {
  return create([=] { return MPI_Comm_f2c(comm); }, solver);
}

void cimmino_destroy(cimmino_solver* solver) { delete solver; }

int cimmino_set_parameter(cimmino_solver* solver, const char* name, const char* value) {
  return setParameter(solver, name, value);
}

int cimmino_set_number(cimmino_solver* solver, const char* name, double value) {
  return setParameter(solver, name, &value);
}

int cimmino_set_matrix(cimmino_solver* solver, int local_rows, int local_columns, const int32_t* row_start,
                       const int32_t* column, const double* value, int base) {
  return setMatrix<std::int32_t>(solver, {local_rows, local_columns, row_start, column, base}, value);
}

int cimmino_set_matrix64(cimmino_solver* solver, int local_rows, int local_columns, const int64_t* row_start,
                         const int64_t* column, const double* value, int base) {
  return setMatrix<std::int64_t>(solver, {local_rows, local_columns, row_start, column, base}, value);
}

int cimmino_set_values(cimmino_solver* solver, const double* value) { return setValues(solver, value); }

int cimmino_set_structure(cimmino_solver* solver, const cimmino_structure* structure) {
  return onHandle(solver, [&] {
    solver->arrays.solver();
    solver->arrays.team().together([&] {
      if (structure == nullptr) throw InputError("the structure is null");
    });
    const cimmino_structure& s = *structure;
    const int rows = solver->rows.rows;
    const bool hasGradient = solver->arrays.team().any(s.gradient_row_start != nullptr);
    solver->arrays.setStructure(
        ArraySolver::Told{{hasGradient ? s.local_nodes : rows, s.dimensions, s.coordinates},
                          {rows, s.near_null_vectors, s.near_null_space},
                          {solver->isComplex ? 2 * rows : rows, s.null_vectors, s.null_space},
                          s.fields != nullptr ? rows : 0,
                          s.fields,
                          {rows, s.local_nodes, s.gradient_row_start, s.gradient_column, solver->rows.base},
                          s.gradient_value});
    return CIMMINO_SUCCESS;
  });
}

int cimmino_solve(cimmino_solver* solver, int right_hand_sides, const double* b, double* x,
                  cimmino_result* result) {
  return solve(solver, right_hand_sides, b, x, result, Teuchos::NO_TRANS);
}

int cimmino_solve_transposed(cimmino_solver* solver, int right_hand_sides, const double* b, double* x,
                             cimmino_result* result) {
  return solve(solver, right_hand_sides, b, x, result, Teuchos::TRANS);
}

int cimmino_set_complex_matrix(cimmino_solver* solver, int local_rows, int local_columns,
                               const int32_t* row_start, const int32_t* column, const cimmino_complex* value,
                               int base) {
  return setMatrix<std::int32_t>(solver, {local_rows, local_columns, row_start, column, base}, value);
}

int cimmino_set_complex_matrix64(cimmino_solver* solver, int local_rows, int local_columns,
                                 const int64_t* row_start, const int64_t* column,
                                 const cimmino_complex* value, int base) {
  return setMatrix<std::int64_t>(solver, {local_rows, local_columns, row_start, column, base}, value);
}

int cimmino_set_complex_values(cimmino_solver* solver, const cimmino_complex* value) {
  return setValues(solver, value);
}

int cimmino_solve_complex(cimmino_solver* solver, int right_hand_sides, const cimmino_complex* b,
                          cimmino_complex* x, cimmino_result* result) {
  return solve(solver, right_hand_sides, b, x, result, Teuchos::NO_TRANS);
}

int cimmino_solve_complex_transposed(cimmino_solver* solver, int right_hand_sides, const cimmino_complex* b,
                                     cimmino_complex* x, cimmino_result* result) {
  return solve(solver, right_hand_sides, b, x, result, Teuchos::TRANS);
}

int cimmino_solve_complex_adjoint(cimmino_solver* solver, int right_hand_sides, const cimmino_complex* b,
                                  cimmino_complex* x, cimmino_result* result) {
  return solve(solver, right_hand_sides, b, x, result, Teuchos::CONJ_TRANS);
}

/// For the Fortran module, which knows the lengths of its arrays: a fault on one rank becomes the error of
/// all.
extern "C" int cimmino_detail_agree(cimmino_solver* solver, int needs_matrix, const char* fault) {
  return onHandle(solver, [&] {
    if (needs_matrix != 0) solver->arrays.solver();
    solver->arrays.team().together([&] {
      if (*fault != '\0') throw InputError(fault);
    });
    return CIMMINO_SUCCESS;
  });
}

const char* cimmino_message(const cimmino_solver* solver) {
  return (solver != nullptr ? solver->message : messageWithoutHandle).c_str();
}
