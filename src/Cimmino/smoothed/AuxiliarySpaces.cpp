#include <deque>

#include "Cimmino/linalg/Product.hpp"
#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/smoothed/Blocks.hpp"
#include "Cimmino/smoothed/SmoothedInverse.hpp"

namespace Cimmino::detail {
namespace {

/// The range of a matrix P from nodes to edges, and an inverse of `P^T A P`.
struct Space {
  Matrix p;
  std::optional<Matrix> galerkin{};
  InversePointer inverse{};
  Panel residual{}, correction{};
  bool hasNullVector = false;  ///< Whether A annihilates a column of the whole P.
};

class AuxiliarySpaces : public WrappedInverse {
 public:
  AuxiliarySpaces(const Matrix& b, EdgeOptions options, const MakeInverse& smoother, MakeInverse nodal)
      : WrappedInverse(b, smoother), options_(std::move(options)), makeNodal_(std::move(nodal)) {}

  Forecast analyze() override {
    Forecast forecast = inner_->analyze();
    const Forecast own =
        auxiliaryForecast(matrix().rows().local(), static_cast<double>(matrix().local().entries()));
    forecast.megabytes += own.megabytes;
    passingMegabytes_ = forecast.passingMegabytes = own.passingMegabytes;
    return forecast;
  }

  Verdict factor(double megabytes, bool valuesChanged) override {
    spaces_.clear();
    Verdict verdict = inner_->factor(megabytes, valuesChanged);
    weights_ = inner_->symmetrizingWeights();
    const Hints& hints = options_.hints();
    for (int axis = -1; axis < hints.coordinates.width() && verdict.kind == Verdict::Sound; ++axis) {
      Space& space = spaces_.emplace_back(spaceOf(interpolation(hints, axis)));
      verdict.hasNullVector = verdict.hasNullVector || (axis < 0 && space.hasNullVector);
      space.inverse = makeNodal_(*space.galerkin);
      space.inverse->analyze();
      verdict.kind = space.inverse->factor(megabytes + passingMegabytes_, false).kind;
      if (!space.inverse->traits().readsMatrix) *space.galerkin = space.galerkin->withEntries({});
    }
    x_ = Panel();
    if (verdict.kind == Verdict::Sound) reserve(1);
    return verdict;
  }

  Traits traits() const override {
    Traits traits = inner_->traits();
    traits.readsMatrix = true;
    return traits;
  }

  void reserve(int width) override {
    const int columns = std::clamp(width, 1, mostColumns), n = matrix().rows().local();
    if (columns == x_.width()) return;
    x_ = Panel();
    inner_->reserve(columns);
    for (Space& space : spaces_) {
      const int nodes = space.p.columns().local();
      space.inverse->reserve(columns);
      space.residual = Panel(nodes, columns, space.p.localColumns() - nodes);
      space.correction = space.residual.withWidth(columns);
      space.p.halo().reserve(columns * sizeof(double));
    }
    for (Panel* panel : {&given_, &rest_, &step_}) *panel = Panel(n, columns);
    matrix().halo().reserve(columns * sizeof(double));
    x_ = Panel(n, columns, matrix().localColumns() - n);
  }

  void apply(const Panel& r, Panel& z) override { run(r, z, false); }
  void applyTransposed(const Panel& z, Panel& r) override { run(z, r, true); }

 private:
  /// In B's variables: the gradient, or the edges' values of a nodal field along that axis.
  Matrix interpolation(const Hints& hints, int axis) const {
    Matrix p = *hints.gradient;
    std::vector<double> along(p.columns().local());
    for (int v = 0; v < count(along) && axis >= 0; ++v) along[v] = hints.coordinates(v, axis);
    p.fillGhosts(along);
    const std::vector<double>& units = options_.units();
    const Csr& rows = p.local();
    for (int i = 0; i < rows.rows(); ++i) {
      double tangent = 0, ends = 0;
      rows.forRow(i, [&](int v, double value) { tangent += value * along[v], ends += std::abs(value); });
      for (std::size_t k = rows.start[i]; k < rows.start[i + 1] && ends > 0; ++k)
        p.values()[k] = (axis < 0 ? rows.value[k] : std::abs(rows.value[k]) / ends * tangent) / units[i];
    }
    return p;
  }

  /// Where the conductivity is zero, A annihilates a node's gradient. Such nodes are left out.
  Space spaceOf(const Matrix& p) const {
    Matrix weighted = p;
    std::vector<double> sizes(p.localColumns());
    const std::vector<double> diagonal = matrix().diagonal();
    const Csr& rows = p.local();
    for (int i = 0; i < rows.rows(); ++i) {
      for (std::size_t k = rows.start[i]; k < rows.start[i + 1]; ++k) {
        weighted.values()[k] *= weights_[i];
        sizes[rows.index[k]] += weighted.values()[k] * diagonal[i] * rows.value[k];
      }
    }
    p.combineGhosts(sizes, add);
    const Matrix whole = product(product(weighted.transposed(), matrix()), p);
    const std::vector<double> energies = whole.diagonal();
    constexpr double rounding = 1e-13;
    bool hasNullVector = false;
    std::vector<int> nodes, edges(rows.rows());
    std::iota(edges.begin(), edges.end(), 0);
    for (int v = 0; v < count(energies); ++v) {
      if (energies[v] > rounding * sizes[v]) nodes.push_back(v);
      hasNullVector = hasNullVector || (sizes[v] > 0 && std::abs(energies[v]) <= rounding * sizes[v]);
    }
    Space space{submatrix(p, edges, nodes), submatrix(whole, nodes, nodes)};
    space.hasNullVector = team().any(hasNullVector);
    return space;
  }

  /// `M diag(w)^-1` is symmetric.
  void run(const Panel& in, Panel& out, bool transposed) {
    for (int first = 0; first < in.width(); first += x_.width()) {
      const int columns = std::min(x_.width(), in.width() - first);
      for (int j = 0; j < columns; ++j) given_.assignColumn(j, in, first + j);
      if (transposed) divideRows(weights_.data(), given_, given_);
      cycle();
      if (transposed) scaleRows(weights_.data(), x_, x_);
      for (int j = 0; j < columns; ++j) out.assignColumn(first + j, x_, j);
    }
  }

  static void multiply(const Matrix& a, const Panel& x, Panel& y) {
    a.halo().importFrom(x.row(0), x.ghostRows(), x.stride());
    detail::multiply(a.local(), y.rows(), x, {y.row(0), y.stride(), 1});
  }

  void updateRest() {
    multiply(matrix(), x_, rest_);
    axpby(1, given_, -1, rest_);
  }

  /// From `given_` to `x_`.
  void cycle() {
    inner_->apply(given_, x_);
    updateRest();
    scaleRows(weights_.data(), rest_, rest_);
    for (Space& space : spaces_) {
      space.residual.fill(0);
      addTransposeProduct(space.p.local(), {rest_.row(0), rest_.stride(), 1}, space.residual);
      space.p.halo().exportTo(space.residual.ghostRows(), space.residual.row(0), add, rest_.stride());
      space.inverse->apply(space.residual, space.correction);
      multiply(space.p, space.correction, step_);
      axpby(1, step_, 1, x_);
    }
    updateRest();
    inner_->apply(rest_, step_);
    axpby(1, step_, 1, x_);
  }

  EdgeOptions options_;
  MakeInverse makeNodal_;
  double passingMegabytes_ = 0;
  std::vector<double> weights_;
  std::deque<Space> spaces_;
  Panel given_, rest_, step_, x_;
};

}  // namespace

MakeInverse auxiliarySpaces(EdgeOptions options, MakeInverse smoother, MakeInverse nodal) {
  return [options = std::move(options), smoother = std::move(smoother), nodal = std::move(nodal)](
             const Matrix& b) { return std::make_unique<AuxiliarySpaces>(b, options, smoother, nodal); };
}

Forecast auxiliaryForecast(double rows, double entries) {
  Forecast forecast;
  forecast.megabytes = (220 * rows + 6 * entries) / megabyte;
  forecast.passingMegabytes = (750 * rows + 50 * entries) / megabyte;
  return forecast;
}

}  // namespace Cimmino::detail
