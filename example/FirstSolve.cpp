// The shortest use: a matrix, a right-hand side and one call.

#include <Cimmino/Solver.hpp>

#include "ConvectionDiffusion.hpp"

int main(int argc, char** argv) {
  const Tpetra::ScopeGuard trilinos(&argc, &argv);
  const auto a = convectionDiffusion(50);
  Vectors x(a->getDomainMap(), 1);
  Vectors b(a->getRangeMap(), 1);
  b.putScalar(1);

  Teuchos::ParameterList parameters("Cimmino");
  parameters.sublist("Partition").set("Number of Blocks", 4);
  Cimmino::Solver solver(a, parameters);
  const Cimmino::Result result = solver.solve(x, b);

  if (a->getComm()->getRank() == 0) {
    std::cout << result.status << " in " << result.iterations << " iterations\n";
  }
  return checkResidual(*a, x, b);
}
