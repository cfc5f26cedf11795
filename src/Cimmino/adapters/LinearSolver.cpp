#include "Cimmino/adapters/LinearSolver.hpp"

#include <Tpetra_MultiVector.hpp>
#include <Tpetra_RowMatrix.hpp>
#include <Trilinos_Details_LinearSolver.hpp>
#include <Trilinos_Details_LinearSolverFactory.hpp>

#include "Cimmino/adapters/SolverSlot.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino {
namespace {

using Interface = Trilinos::Details::LinearSolver<MultiVector, Operator, double>;

class LinearSolver : public Interface {
 public:
  void setMatrix(const Teuchos::RCP<const Operator>& matrix) override { slot_.setOperator(matrix); }
  Teuchos::RCP<const Operator> getMatrix() const override { return slot_.matrix(); }
  void setParameters(const Teuchos::RCP<Teuchos::ParameterList>& parameters) override {
    if (!parameters.is_null()) slot_.setParameters(*parameters);
  }
  /// The partition needs the values, which the caller need not have yet: `numeric` makes it.
  void symbolic() override { slot_.dropSolver(); }
  void numeric() override { slot_.solver().compute(); }

  void solve(MultiVector& x, const MultiVector& b) override {
    MultiVector solution(x.getMap(), x.getNumVectors());
    const Result result = slot_.solver().solve(solution, b);
    x.assign(solution);
    if (result.converged()) return;
    throw Error(detail::text("Block Cimmino did not converge: ", result.status, " after ", result.iterations,
                             " iterations, with a relative residual of ", result.worst().relative));
  }

 private:
  detail::SolverSlot slot_;
};

class Factory : public Trilinos::Details::LinearSolverFactory<MultiVector, Operator, double> {
 public:
  Teuchos::RCP<Interface> getLinearSolver(const std::string& name) override {
    if (detail::lowered(name) == "block cimmino") return Teuchos::rcp(new LinearSolver);
    throw InputError("Cimmino has no solver \"" + name + "\"; its one solver is \"Block Cimmino\"");
  }
};

}  // namespace

void registerLinearSolverFactory() {
  Trilinos::Details::registerLinearSolverFactory<MultiVector, Operator, double>("Cimmino",
                                                                                std::make_shared<Factory>());
}

}  // namespace Cimmino
