// A Thyra application chooses the solver in its Stratimikos list.

#include <Cimmino/adapters/Stratimikos.hpp>
#include <Stratimikos_DefaultLinearSolverBuilder.hpp>
#include <Teuchos_XMLParameterListCoreHelpers.hpp>
#include <Thyra_TpetraThyraWrappers.hpp>

#include "ConvectionDiffusion.hpp"

int main(int argc, char** argv) {
  const Tpetra::ScopeGuard trilinos(&argc, &argv);
  const auto a = convectionDiffusion(50);
  const auto x = Teuchos::rcp(new Vectors(a->getDomainMap(), 1));
  const auto b = Teuchos::rcp(new Vectors(a->getRangeMap(), 1));
  b->putScalar(1);

  Stratimikos::DefaultLinearSolverBuilder builder;
  Cimmino::registerWithStratimikos(builder);
  builder.setParameterList(Teuchos::getParametersFromXmlFile("stratimikos.xml"));

  const Teuchos::RCP<const Tpetra::Operator<>> op = a;
  const auto inverse =
      Thyra::linearOpWithSolve(*builder.createLinearSolveStrategy(""), Thyra::createConstLinearOp(op));
  const auto status =
      inverse->solve(Thyra::NOTRANS, *Thyra::createMultiVector(b), Thyra::createMultiVector(x).ptr());
  return status.solveStatus == Thyra::SOLVE_STATUS_CONVERGED ? checkResidual(*a, *x, *b) : 1;
}
