// Backward Euler with a growing step: (A + I / dt) u_new = u / dt. The partition and analysis are made once.

#include <Cimmino/Solver.hpp>

#include "ConvectionDiffusion.hpp"

int main(int argc, char** argv) {
  const Tpetra::ScopeGuard trilinos(&argc, &argv);
  auto a = convectionDiffusion(50);
  Vectors u(a->getDomainMap(), 1);
  Vectors b(a->getRangeMap(), 1);
  u.putScalar(1);

  Teuchos::ParameterList parameters("Cimmino");
  parameters.sublist("Partition").set("Number of Blocks", 4);
  Cimmino::Solver solver(a, parameters);
  solver.initialize();

  for (const double dt : {0.1, 0.2, 0.4, 0.8}) {
    a = convectionDiffusion(50, 1 / dt);
    solver.setMatrix(a);  // Not needed where the values are changed in place.
    solver.compute();
    b.scale(1 / dt, u);
    if (!solver.solve(u, b).converged() || checkResidual(*a, u, b) != 0) return 1;
  }
  return solver.statistics().partitions == 1 ? 0 : 1;
}
