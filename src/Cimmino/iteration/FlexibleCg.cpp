#include "Cimmino/iteration/IterationMethod.hpp"
#include "Cimmino/linalg/Lanes.hpp"

namespace Cimmino::detail {
namespace {

/// CG on `diag(weights) B`, whose rows and columns are laid out alike. Each direction is made conjugate to
/// the last explicitly, so the preconditioner may vary (Notay, 2000). A companion is a second column, with
/// step lengths of its own.
class FlexibleCg {
 public:
  FlexibleCg(const MethodParts& parts, CorrectionCycle& cycle)
      : parts_(parts),
        cycle_(cycle),
        weights_(parts.inverse.symmetrizingWeights()),
        own_(cycle.rightHandSide().copy()) {
    weights_.resize(own_.rows(), 1);
  }

  /// With two columns, it ends without a reason to stop when the companion is done.
  template <int W>
  Stop run() {
    setWidth(W);
    const Team::Unchecked innerLoop(parts_.system.team());
    Stop stop = Stop::No;
    while (stop == Stop::No && (W == 1 || parts_.companion->isOpen())) {
      stop = step<W>();
    }
    if (W == 2) own_.assignColumn(0, both_, 0);
    if (W == 2) parts_.companion->residual.assignColumn(0, both_, 1);
    return stop;
  }

 private:
  void setWidth(int width) {
    const auto resize = [](Panel& panel, Panel resized) {
      if (panel.width() > 0) resized.assignColumn(0, panel, 0);
      panel = std::move(resized);
    };
    both_ = Panel();
    step_ = Panel();
    resize(direction_, parts_.system.columnPanel(width));
    resize(product_, parts_.system.rowPanel(width));
    step_ = direction_.withWidth(width);
    if (width == 2) {
      both_ = product_.withWidth(width);
      both_.assignColumn(0, own_, 0);
      both_.assignColumn(1, parts_.companion->residual, 0);
    }
    parts_.system.reserve(width);
    parts_.inverse.reserve(width);
    parts_.system.team().checkpoint();
  }

  template <int W>
  Stop step() {
    using L = Lanes<W>;
    using V = typename L::Value;
    const Team& team = parts_.system.team();
    Panel& residual = W == 1 ? own_ : both_;
    const int n = residual.rows();
    const double *w = weights_.data(), *q = product_.row(0), *z = step_.row(0);
    double *p = direction_.row(0), *r = residual.row(0), *x = cycle_.correction().row(0);

    parts_.inverse.apply(residual, step_);
    V sum{};
    for (int i = 0; i < n; ++i) sum += w[i] * L::at(z + i * W) * L::at(q + i * W);
    double overlap[W];
    L::at(overlap) = sum;
    team.reduce(overlap, W, MPI_SUM);
    const V ofLast = L::at(overlap) / L::at(curvature_);
    for (int i = 0; i < n; ++i) L::at(p + i * W) = L::at(z + i * W) - ofLast * L::at(p + i * W);
    parts_.system.product(direction_, product_, true);

    // The last three give the residual's next norm with no further reduction.
    V curvature{}, slope{}, rr{}, rq{}, qq{};
    for (int i = 0; i < n; ++i) {
      const V ri = L::at(r + i * W), qi = L::at(q + i * W), weighted = w[i] * L::at(p + i * W);
      curvature += weighted * qi;
      slope += weighted * ri;
      rr += ri * ri;
      rq += ri * qi;
      qq += qi * qi;
    }
    double sums[5 * W + 1], lengths[W], squares[W], *next = sums;
    for (const V& part : {curvature, slope, rr, rq, qq}) L::at(std::exchange(next, next + W)) = part;
    *next = cycle_.interruption();
    team.reduce(sums, std::size(sums), MPI_SUM);
    // With a fixed preconditioner this is Lanczos's method, which a few negative eigenvalues only delay.
    const auto canStep = [&](int j) { return curvature_[j] > 0 || (curvature_[j] < 0 && isLinear_); };
    for (int j = 0; j < W; ++j) {
      curvature_[j] = sums[j];
      lengths[j] = canStep(j) ? sums[W + j] / curvature_[j] : 0;
      squares[j] =
          std::abs(sums[2 * W + j] - lengths[j] * (2 * sums[3 * W + j] - lengths[j] * sums[4 * W + j]));
    }
    const V length = L::at(lengths);
    for (int i = 0; i < n; ++i) {
      x[i] += L::get(length, 0) * p[i * W];
      L::at(r + i * W) -= length * L::at(q + i * W);
    }
    if constexpr (W == 2) {
      Companion& other = *parts_.companion;
      double* y = other.y.row(0);
      for (int i = 0; i < n; ++i) y[i] += length[1] * p[i * W + 1];
      other.norm = canStep(1) ? std::sqrt(squares[1]) : HUGE_VAL;
      ++other.iterations;
    }
    if (canStep(0)) return cycle_.observe(squares[0], *next);
    const Stop stop = cycle_.observe();
    return stop == Stop::No ? Stop::Failed : stop;
  }

  const MethodParts& parts_;
  CorrectionCycle& cycle_;
  std::vector<double> weights_;
  bool isLinear_ = parts_.inverse.traits().isLinear;
  Panel own_, both_;  ///< The residuals.
  Panel direction_, product_, step_;
  double curvature_[2] = {HUGE_VAL, HUGE_VAL};
};

Stop runFlexibleCg(const MethodParts& parts, CorrectionCycle& cycle, int /*width*/, std::uint64_t /*seed*/) {
  FlexibleCg cg(parts, cycle);
  const Stop stop = parts.companion != nullptr && parts.companion->isOpen() ? cg.run<2>() : Stop::No;
  return stop != Stop::No ? stop : cg.run<1>();
}

}  // namespace

const NamedMethod flexibleCgMethod{"Flexible CG", runFlexibleCg};

}  // namespace Cimmino::detail
