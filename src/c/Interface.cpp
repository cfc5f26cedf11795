#include <string>
#include <vector>

#include "Cimmino/adapters/ArraySolver.hpp"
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

template <class Index>
int setMatrix(cimmino_solver* solver, const ArraySolver::Rows<Index>& a, const double* value) {
  return onHandle(solver, [&] {
    solver->arrays.setMatrix(a, value, false);
    solver->rows = {};
    solver->arrays.team().together([&] {
      solver->start.assign(a.start, a.start + (a.rows > 0 ? a.rows + 1 : 0));
      solver->index.assign(a.index, a.index + (a.rows > 0 ? a.start[a.rows] - a.base : 0));
    });
    solver->rows = {a.rows, a.columns, solver->start.data(), solver->index.data(), a.base};
    return CIMMINO_SUCCESS;
  });
}

int solve(cimmino_solver* solver, int width, const double* b, double* x, cimmino_result* out,
          Teuchos::ETransp mode) {
  if (out != nullptr) *out = {};
  return onHandle(solver, [&] {
    const Cimmino::Result result = solver->arrays.solve(width, b, x, mode);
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

int cimmino_set_values(cimmino_solver* solver, const double* value) {
  return onHandle(solver, [&] {
    solver->arrays.solver();
    solver->arrays.setMatrix(solver->rows, value, false);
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

const char* cimmino_message(const cimmino_solver* solver) {
  return (solver != nullptr ? solver->message : messageWithoutHandle).c_str();
}
