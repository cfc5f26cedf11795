#include "Cimmino/iteration/Stationary.hpp"

#include "Cimmino/iteration/IterationMethod.hpp"

namespace Cimmino::detail {
namespace {

class Stationary : public IterationMethod {
 public:
  explicit Stationary(MethodParts parts) : parts_(std::move(parts)) {}

  Stop run(CorrectionCycle& cycle, int /*width*/, std::uint64_t /*seed*/) override {
    const double omega = parts_.relaxation();
    parts_.projections.reserve(cycle.width());
    Panel step = cycle.correction().copy();
    parts_.projections.team().checkpoint();
    const Team::Unchecked innerLoop(parts_.projections.team());
    for (;;) {
      cycle.projectedResidual(step);
      axpby(omega, step, 1, cycle.correction());
      if (const Stop stop = cycle.observe(step); stop != Stop::No) return stop;
    }
  }

 private:
  MethodParts parts_;
};

}  // namespace

const NamedMethod stationaryMethod{"Stationary", [](const MethodParts& parts) -> MethodPointer {
                                     return std::make_unique<Stationary>(parts);
                                   }};

double chooseRelaxation(ProjectionSum& projections) {
  // Thirty Lanczos steps find the largest eigenvalue to well within the 10% that is left as a margin.
  return std::min(1.0, 1.8 / projections.extremeEigenvalues(30, 0).largest);
}

Panel stationarySteps(ProjectionSum& projections, Panel xi, int steps, double omega) {
  if (steps == 0) return xi;
  Panel y = xi.withWidth(xi.width());
  Panel hy = xi.withWidth(xi.width());
  axpby(omega, xi, 0, y);
  for (int done = 1; done < steps; ++done) {
    projections.apply(y, hy);
    axpby(omega, xi, 1, y);
    axpby(-omega, hy, 1, y);
  }
  return y;
}

}  // namespace Cimmino::detail
