#include "Cimmino/iteration/IterationMethod.hpp"

namespace Cimmino::detail {
namespace {

/// CG on `diag(weights) B` for one column, whose rows and columns are laid out alike. Each direction is made
/// conjugate to the last explicitly, so the preconditioner may vary (Notay, 2000).
class FlexibleCg : public IterationMethod {
 public:
  explicit FlexibleCg(const MethodParts& parts)
      : system_(parts.system), inverse_(parts.inverse), weights_(inverse_.symmetrizingWeights()) {
    weights_.resize(system_.rowIds().size(), 1);
  }

  Stop run(CorrectionCycle& cycle, int /*width*/, std::uint64_t /*seed*/) override {
    Panel residual = cycle.rightHandSide().copy();
    Panel direction = system_.columnPanel(1), product = system_.rowPanel(1), step = system_.columnPanel(1);
    const int n = residual.rows();
    const double* w = weights_.data();
    double *x = cycle.correction().row(0), *r = residual.row(0);
    double *p = direction.row(0), *q = product.row(0), *z = step.row(0);
    const Team& team = system_.team();
    inverse_.reserve(1);
    team.checkpoint();

    const Team::Unchecked innerLoop(team);
    for (double curvature = HUGE_VAL;;) {
      inverse_.apply(residual, step);
      double overlap = 0;
      for (int i = 0; i < n; ++i) overlap += w[i] * z[i] * q[i];
      axpby(1, step, -team.sum(overlap) / curvature, direction);
      system_.product(direction, product, true);
      double sums[] = {0, 0};
      for (int i = 0; i < n; ++i) {
        sums[0] += w[i] * p[i] * q[i];
        sums[1] += w[i] * p[i] * r[i];
      }
      team.reduce(sums, std::size(sums), MPI_SUM);
      curvature = sums[0];
      const bool isDefinite = curvature > 0;
      const double length = isDefinite ? sums[1] / curvature : 0;
      for (int i = 0; i < n; ++i) {
        x[i] += length * p[i];
        r[i] -= length * q[i];
      }
      const Stop stop = isDefinite ? cycle.observe(residual) : cycle.observe();
      if (stop != Stop::No) return stop;
      if (!isDefinite) return Stop::Failed;
    }
  }

 private:
  const DistributedBlocks& system_;
  Inverse& inverse_;
  std::vector<double> weights_;
};

}  // namespace

const NamedMethod flexibleCgMethod{"Flexible CG", [](const MethodParts& parts) -> MethodPointer {
                                     return std::make_unique<FlexibleCg>(parts);
                                   }};

}  // namespace Cimmino::detail
