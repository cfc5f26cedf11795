#include "Cimmino/adapters/SolverSlot.hpp"

#include <Tpetra_RowMatrix.hpp>

#include "Cimmino/adapters/MatrixFree.hpp"
#include "Cimmino/parallel/TpetraMaps.hpp"
#include "Cimmino/parameters/Parameters.hpp"
#include "Cimmino/pipeline/Dispatcher.hpp"
#include "Cimmino/platform/LibraryLock.hpp"
#include "Cimmino/platform/OnExit.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino::detail {

void SolverSlot::setOperator(const Teuchos::RCP<const Operator>& op, std::vector<int> blockOfRow) {
  const auto matrix = Teuchos::rcp_dynamic_cast<const RowMatrix>(op);
  if (matrix.is_null() && !op.is_null()) {
    throw InputError("Block Cimmino needs the matrix's entries, but the operator is not a Tpetra::RowMatrix");
  }
  matrix_ = matrix;
  blockOfRow_ = std::move(blockOfRow);
}

void SolverSlot::setParameters(const Teuchos::ParameterList& list) {
  Teuchos::ParameterList complete = toParameterList(parseOptions(list));
  if (list.isSublist(userData)) complete.sublist(userData) = list.sublist(userData);
  isChanged_ = isChanged_ || !Teuchos::haveSameValues(complete, parameters_);
  parameters_ = complete;
}

Solver& SolverSlot::solver() {
  if (matrix_.is_null()) {
    throw InputError("Block Cimmino has no matrix yet; set the matrix or the problem's operator first");
  }
  const bool hasOtherMatrix = solver_ && matrix_.get() != solversMatrix_.get();
  if (hasOtherMatrix && !teamOf(*matrix_->getComm()).hasRanksOf(dispatcherOf(*solver_).context().team))
    solver_.reset();
  if (solver_ && hasOtherMatrix) solver_->setMatrix(matrix_);
  if (solver_ && isChanged_) solver_->setParameters(parameters_);
  if (!solver_) solver_.emplace(matrix_, parameters_);
  dispatcherOf(*solver_).context().blockOfOperator = blockOfRow_;
  isChanged_ = false;
  solversMatrix_ = matrix_;
  return *solver_;
}

Result SolverSlot::solve(MultiVector& x, const MultiVector& b, const Demands& demands) {
  Solver& cimmino = solver();
  IterationOptions& options = dispatcherOf(cimmino).context().options.iteration;
  const auto restored = restoredOnExit(options);
  options.reference = demands.reference.value_or(Reference{true, true});
  if (demands.reference) options.test = StoppingTest::Residual;
  options.tolerance = demands.tolerance.value_or(options.tolerance);
  options.maximumIterations = demands.maximumIterations.value_or(options.maximumIterations);
  return demands.matrixFree != nullptr ? solveMatrixFree(*demands.matrixFree, cimmino, x, b, demands.mode)
                                       : cimmino.solve(x, b, demands.mode);
}

void SolverSlot::compute(bool mayReuse) {
  Reuse& reuse = dispatcherOf(solver()).context().options.reuse;
  const auto restored = restoredOnExit(reuse);
  if (!mayReuse) reuse = Reuse::None;
  solver_->compute();
}

void SolverSlot::computePreconditioner() {
  Dispatcher& state = dispatcherOf(solver());
  const LibraryLock lock;
  state.call([&] { state.computeLinearMap(); });
}

std::string SolverSlot::planInWords() const {
  if (!solver_ || solver_->statistics().plans.empty()) return "";
  const Statistics::Attempt& plan = solver_->statistics().plans.back();
  return text(plan.method, " (", plan.form, ")");
}

}  // namespace Cimmino::detail
