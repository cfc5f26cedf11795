// The sum of projections as a right preconditioner for GMRES.

#include <BelosSolverFactory.hpp>
#include <BelosTpetraAdapter.hpp>
#include <Cimmino/adapters/Ifpack2.hpp>

#include "ConvectionDiffusion.hpp"

int main(int argc, char** argv) {
  const Tpetra::ScopeGuard trilinos(&argc, &argv);
  const auto a = convectionDiffusion(50);
  const auto x = Teuchos::rcp(new Vectors(a->getDomainMap(), 1));
  const auto b = Teuchos::rcp(new Vectors(a->getRangeMap(), 1));
  b->putScalar(1);

  Teuchos::ParameterList parameters("Cimmino");
  parameters.sublist("Partition").set("Number of Blocks", 4);
  const auto preconditioner = Teuchos::rcp(new Cimmino::Preconditioner(a));
  preconditioner->setParameters(parameters);
  preconditioner->initialize();
  preconditioner->compute();

  const auto problem = Teuchos::rcp(new Belos::LinearProblem<double, Vectors, Tpetra::Operator<>>(a, x, b));
  problem->setRightPrec(preconditioner);
  problem->setProblem();
  const auto gmres =
      Belos::SolverFactory<double, Vectors, Tpetra::Operator<>>().create("GMRES", Teuchos::null);
  gmres->setProblem(problem);
  return gmres->solve() == Belos::Converged ? checkResidual(*a, *x, *b) : 1;
}
