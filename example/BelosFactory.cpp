// An XML file names the solver, and Belos's factory creates it.

#include <BelosSolverFactory.hpp>
#include <Cimmino/adapters/Belos.hpp>
#include <Teuchos_XMLParameterListCoreHelpers.hpp>

#include "ConvectionDiffusion.hpp"

int main(int argc, char** argv) {
  const Tpetra::ScopeGuard trilinos(&argc, &argv);
  const auto a = convectionDiffusion(50);
  const auto x = Teuchos::rcp(new Vectors(a->getDomainMap(), 1));
  const auto b = Teuchos::rcp(new Vectors(a->getRangeMap(), 1));
  b->putScalar(1);
  const auto problem = Teuchos::rcp(new Belos::LinearProblem<double, Vectors, Tpetra::Operator<>>(a, x, b));
  problem->setProblem();

  Cimmino::registerWithBelos();
  const auto xml = Teuchos::getParametersFromXmlFile("belos.xml");
  const auto name = xml->get<std::string>("Solver");
  const auto solver =
      Belos::SolverFactory<double, Vectors, Tpetra::Operator<>>().create(name, Teuchos::sublist(xml, name));
  solver->setProblem(problem);
  return solver->solve() == Belos::Converged ? checkResidual(*a, *x, *b) : 1;
}
