#include "Cimmino/iteration/IterationMethod.hpp"

namespace Cimmino::detail {
namespace {

/// CG on `diag(weights) B` for one column, whose rows and columns are laid out alike. Each direction is made
/// conjugate to the last explicitly, so the preconditioner may vary (Notay, 2000).
Stop runFlexibleCg(const MethodParts& parts, CorrectionCycle& cycle, int /*width*/, std::uint64_t /*seed*/) {
  const DistributedBlocks& system = parts.system;
  std::vector<double> weights = parts.inverse.symmetrizingWeights();
  weights.resize(system.rowIds().size(), 1);
  Panel residual = cycle.rightHandSide().copy();
  Panel direction = system.columnPanel(1), product = system.rowPanel(1), step = system.columnPanel(1);
  const int n = residual.rows();
  const double* w = weights.data();
  double *x = cycle.correction().row(0), *r = residual.row(0);
  double *p = direction.row(0), *q = product.row(0), *z = step.row(0);
  const Team& team = system.team();
  // With a fixed preconditioner this is Lanczos's method, which a few negative eigenvalues only delay.
  const bool bearsIndefinite = parts.inverse.traits().isLinear;
  parts.inverse.reserve(1);
  team.checkpoint();

  const Team::Unchecked innerLoop(team);
  for (double curvature = HUGE_VAL;;) {
    parts.inverse.apply(residual, step);
    double overlap = 0;
    for (int i = 0; i < n; ++i) overlap += w[i] * z[i] * q[i];
    axpby(1, step, -team.sum(overlap) / curvature, direction);
    system.product(direction, product, true);
    double sums[] = {0, 0};
    for (int i = 0; i < n; ++i) {
      sums[0] += w[i] * p[i] * q[i];
      sums[1] += w[i] * p[i] * r[i];
    }
    team.reduce(sums, std::size(sums), MPI_SUM);
    curvature = sums[0];
    const bool canStep = curvature > 0 || (curvature < 0 && bearsIndefinite);
    const double length = canStep ? sums[1] / curvature : 0;
    for (int i = 0; i < n; ++i) {
      x[i] += length * p[i];
      r[i] -= length * q[i];
    }
    const Stop stop = canStep ? cycle.observe(residual) : cycle.observe();
    if (stop != Stop::No) return stop;
    if (!canStep) return Stop::Failed;
  }
}

}  // namespace

const NamedMethod flexibleCgMethod{"Flexible CG", runFlexibleCg};

}  // namespace Cimmino::detail
