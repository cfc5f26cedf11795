#include "Cimmino/adapters/SolverSlot.hpp"

#include <Tpetra_RowMatrix.hpp>

#include "Cimmino/core/TpetraMaps.hpp"
#include "Cimmino/pipeline/Parameters.hpp"
#include "Cimmino/pipeline/Pipeline.hpp"

namespace Cimmino::detail {

void SolverSlot::setOperator(const Teuchos::RCP<const Operator>& op) {
  const auto matrix = Teuchos::rcp_dynamic_cast<const RowMatrix>(op);
  if (matrix.is_null() && !op.is_null()) {
    throw InputError("Block Cimmino needs the matrix's entries, but the operator is not a Tpetra::RowMatrix");
  }
  matrix_ = matrix;
}

void SolverSlot::setParameters(const Teuchos::ParameterList& list) {
  const Teuchos::ParameterList complete = toParameterList(parseSettings(list));
  if (!Teuchos::haveSameValues(complete, parameters_)) solver_.reset();
  parameters_ = complete;
}

Solver& SolverSlot::solver() {
  if (matrix_.is_null()) {
    throw InputError("Block Cimmino has no matrix yet; set the matrix or the problem's operator first");
  }
  if (solver_ && matrix_.get() != solversMatrix_.get()) {
    const bool sameRanks = teamOf(*matrix_->getComm()).hasRanksOf(pipelineOf(*solver_).team());
    if (sameRanks) {
      solver_->setMatrix(matrix_);
    } else {
      solver_.reset();
    }
  }
  if (!solver_) solver_.emplace(matrix_, parameters_);
  solversMatrix_ = matrix_;
  return *solver_;
}

}  // namespace Cimmino::detail
