#include "Cimmino/iteration/Stationary.hpp"

namespace Cimmino::detail {

double chooseRelaxation(Projector& projector) {
  // Thirty Lanczos steps find the largest eigenvalue to well within the 10% that is left as a margin.
  return std::min(1.0, 1.8 / projector.extremeEigenvalues(30, 0).largest);
}

Stop runStationary(Projector& projector, Cycle& cycle, double omega) {
  projector.reserve(cycle.width());
  Panel step = cycle.correction().copy();
  projector.team().checkpoint();
  const Team::Unchecked innerLoop(projector.team());
  for (;;) {
    cycle.projectedResidual(step);
    axpby(omega, step, 1, cycle.correction());
    if (const Stop stop = cycle.observe(step); stop != Stop::No) return stop;
  }
}

Panel sweep(Projector& projector, const Panel& f, int sweeps, double omega) {
  const BlockSystem& system = projector.system();
  projector.reserve(f.width());
  Panel y = system.columnPanel(f.width());
  projector.sumMinimumNorm(f, y);
  if (sweeps > 0) {
    const Panel first = y.copy();
    Panel hy = y.withWidth(y.width());
    axpby(omega, first, 0, y);
    for (int done = 1; done < sweeps; ++done) {
      projector.apply(y, hy);
      axpby(omega, first, 1, y);
      axpby(-omega, hy, 1, y);
    }
  }
  projector.throwIfFailed();
  return y;
}

}  // namespace Cimmino::detail
