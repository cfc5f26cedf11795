#pragma once

#include <optional>

#include "Cimmino/Solver.hpp"
#include "Cimmino/iteration/IterationOptions.hpp"

namespace Cimmino::detail {

/// What a caller asks of one solve, beyond the parameters.
struct Demands {
  Teuchos::ETransp mode = Teuchos::NO_TRANS;
  /// If it is set, the stopping test is that of the residual against it, whatever the parameters say.
  std::optional<Reference> reference{};
  std::optional<double> tolerance{};
  std::optional<int> maximumIterations{};
  /// If it is set, the system is this operator's, and the matrix only approximates it.
  const Operator* matrixFree = nullptr;
};

/// What every face shares: a matrix and parameters that may come in any order, and the solver for them.
/// The solver, and with it the set-up, is kept for as long as the communicator is.
class SolverSlot {
 public:
  /// Null is allowed. An operator that is not a `Tpetra::RowMatrix` is an error. `blockOfRow` is for a matrix
  /// that was assembled from a blocked operator.
  void setOperator(const Teuchos::RCP<const Operator>& op, std::vector<int> blockOfRow = {});
  void setParameters(const Teuchos::ParameterList& list);

  const Teuchos::RCP<const RowMatrix>& matrix() const { return matrix_; }
  const Teuchos::ParameterList& parameters() const { return parameters_; }
  /// Whether there is a solver, and it has the present parameters.
  bool isCurrent() const { return solver_.has_value() && !isChanged_; }
  void dropSolver() { solver_.reset(); }
  /// Collective, as it may create the solver or hand it a new matrix.
  Solver& solver();

  /// These are collective too. Without a `reference`, the residual must pass against both b and the residual
  /// of the guess, so that a good guess is still improved.
  Result solve(MultiVector& x, const MultiVector& b, const Demands& demands);
  /// `Solver::compute`, which keeps old factors only if it `mayReuse` them.
  void compute(bool mayReuse);
  void computePreconditioner();
  /// As in "multigrid (Aggregation)". It is empty before the first set-up.
  std::string planInWords() const;

 private:
  Teuchos::RCP<const RowMatrix> matrix_, solversMatrix_;
  Teuchos::ParameterList parameters_ = Solver::validParameters();
  std::vector<int> blockOfRow_;
  std::optional<Solver> solver_;
  bool isChanged_ = false;
};

}  // namespace Cimmino::detail
