#pragma once

#include <optional>

#include "Cimmino/Solver.hpp"

namespace Cimmino::detail {

/// What every face shares: a matrix and parameters that may come in any order, and the solver for them.
/// The solver, and with it the set-up, is kept for as long as the communicator is.
class SolverSlot {
 public:
  /// Null is allowed. An operator that is not a `Tpetra::RowMatrix` is an error.
  void setOperator(const Teuchos::RCP<const Operator>& op);
  void setParameters(const Teuchos::ParameterList& list);

  const Teuchos::RCP<const RowMatrix>& matrix() const { return matrix_; }
  const Teuchos::ParameterList& parameters() const { return parameters_; }
  /// Whether there is a solver, and it has the present parameters.
  bool isCurrent() const { return solver_.has_value() && !isChanged_; }
  void dropSolver() { solver_.reset(); }
  /// Collective, as it may create the solver or hand it a new matrix.
  Solver& solver();

 private:
  Teuchos::RCP<const RowMatrix> matrix_, solversMatrix_;
  Teuchos::ParameterList parameters_ = Solver::validParameters();
  std::optional<Solver> solver_;
  bool isChanged_ = false;
};

}  // namespace Cimmino::detail
