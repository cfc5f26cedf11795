#include "Cimmino/iteration/IterationMethod.hpp"
#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {
namespace {

Stop runStationary(const MethodParts& parts, CorrectionCycle& cycle, int /*width*/, std::uint64_t /*seed*/) {
  const double omega = parts.relaxation();
  parts.inverse.reserve(cycle.width());
  Panel step = cycle.correction().copy();
  parts.inverse.team().checkpoint();
  const Team::Unchecked innerLoop(parts.inverse.team());
  for (;;) {
    cycle.projectedResidual(step);
    axpby(omega, step, 1, cycle.correction());
    if (const Stop stop = cycle.observe(step); stop != Stop::No) return stop;
  }
}

}  // namespace

const NamedMethod stationaryMethod{"Stationary", runStationary};

Extremes extremeEigenvalues(Inverse& inverse, const PanelMap& h, int maximumSteps, double tolerance) {
  inverse.reserve(1);
  Panel start = inverse.system().columnPanel(1);
  for (int i = 0; i < start.rows(); ++i) start(i, 0) = noise(0, inverse.system().columnIds()[i]);
  const PanelMap checked = [&](const Panel& x, Panel& y) {
    h(x, y);
    inverse.throwIfFailed();
  };
  return lanczos(inverse.team(), checked, std::move(start), maximumSteps, tolerance);
}

Panel stationarySteps(const PanelMap& h, Panel xi, int steps, double omega) {
  if (steps == 0) return xi;
  Panel y = xi.withWidth(xi.width());
  Panel hy = xi.withWidth(xi.width());
  axpby(omega, xi, 0, y);
  for (int done = 1; done < steps; ++done) {
    h(y, hy);
    axpby(omega, xi, 1, y);
    axpby(-omega, hy, 1, y);
  }
  return y;
}

}  // namespace Cimmino::detail
