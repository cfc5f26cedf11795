#include "Cimmino/direct/SerialEngines.hpp"

#include "Cimmino/supernodal/Factors.hpp"

namespace Cimmino::detail {
namespace {

/// Up to this growth the factors are backward stable without a test.
constexpr double harmlessGrowth = 1e3;
constexpr int mostSteps = 3;

template <class Scalar>
class Supernodal : public SerialEngine {
  static constexpr int parts = partsOf<Scalar>;

 public:
  Supernodal(MatrixKind structure, StaticOrder order)
      : structure_(structure), size_(count(order.tree.place)) {
    const double triangles = isSymmetric() ? 1 : 2;
    forecast_ = {parts * parts * triangles * order.tree.flops,
                 parts * (triangles * order.tree.entries - (triangles - 1) * size_), HUGE_VAL};
    forecast_.solver = "Supernodal";
    forecast_.isSymmetric = isSymmetric();
    if (FrontMaps::canHold(order.tree))
      factors_.emplace(std::move(order.tree), order.columnAt, isSymmetric());
  }

  Forecast analyze(const MatrixPiece& matrix, const std::vector<int>& /*order*/) override {
    if (!factors_) return forecast_;
    forecast_.megabytes = factors_->heldBytes(matrix.rows.entries()) / megabyte;
    forecast_.passingMegabytes = factors_->passingBytes(matrix.rows.entries()) / megabyte;
    return forecast_;
  }

  Verdict factor(const MatrixPiece& matrix, double megabytes) override {
    if (!factors_) return {Verdict::NoRoom};
    steps_ = 0;
    entries_.clear();
    // A definite matrix needs no pivoting, and a border little.
    const double threshold = structure_ == MatrixKind::PositiveDefinite ? 0
                             : structure_ == MatrixKind::Bordered       ? 1e-6
                                                                        : 0.1;
    const Pivots<Scalar>& pivots = factors_->factor(matrix.rows, matrix.imaginary, threshold);
    smallestPivot_ = pivots.smallest;
    const bool isDefinite = isSymmetric() && parts == 1 && pivots.notPositive == 0;
    if (pivots.smallest == 0 || !std::isfinite(pivots.growth) || (threshold == 0 && !isDefinite))
      return {Verdict::Inaccurate};
    if (pivots.perturbed == 0 && (isDefinite || pivots.growth <= harmlessGrowth)) return {};
    return chooseSteps(matrix, megabytes);
  }

  double smallestPivot() const override { return smallestPivot_; }

  void reserve(int width) override {
    if (factors_) factors_->reserve(width);
    if (steps_ > 0) given_.resize(std::max(given_.size(), 2 * static_cast<std::size_t>(size_) * width));
  }
  void solve(double* columns, int width, int leadingDimension, bool transposed) override {
    solveRefined({reinterpret_cast<Scalar*>(columns), width, 1, leadingDimension}, transposed);
  }
  bool solvesPanels() const override { return parts == 1; }
  void solvePanel(double* rows, int width, bool transposed) override {
    solveRefined({reinterpret_cast<Scalar*>(rows), width, width, 1}, transposed);
  }

 private:
  struct Entry {
    int row, column;
    Scalar negated;
  };

  bool isSymmetric() const { return structure_ != MatrixKind::Unsymmetric; }

  /// Finds the steps of refinement that make a random solve backward stable. Every later solve takes as many,
  /// so that it stays a linear map.
  Verdict chooseSteps(const MatrixPiece& matrix, double megabytes) {
    std::vector<Scalar> x(size_), r(size_);
    for (int i = 0; i < size_; ++i) r[i] = noise(0, i);
    for (double before = HUGE_VAL;; ++steps_) {
      factors_->solve({r.data(), 1, 1, size_}, false);
      for (int i = 0; i < size_; ++i) x[i] += r[i];
      const double error = backwardError(matrix, isSymmetric(), x, r);
      // The first step is also taken where the factors pass, but have lost digits that free pivots would
      // keep.
      constexpr double ofFreePivots = 3e-14;
      if (error <= (steps_ == 0 ? ofFreePivots : mostBackwardError)) break;
      if (steps_ == mostSteps || !(error < before)) return {Verdict::Inaccurate};
      before = error;
    }
    if (steps_ == 0) return {};
    Verdict verdict;
    Forecast& revised = verdict.revised.emplace(forecast_);
    const double entries = (isSymmetric() ? 2 : 1) * static_cast<double>(matrix.rows.entries());
    revised.megabytes += (sizeof(Entry) * entries + 8.0 * sizeof(Scalar) * size_) / megabyte;
    if (revised.megabytes > megabytes) return {Verdict::NoRoom};
    entries_.reserve(static_cast<std::size_t>(entries));
    matrix.forEntries(isSymmetric(), [&](int i, int j, std::size_t k) {
      entries_.push_back({i, j, -matrix.value<Scalar>(k)});
    });
    return verdict;
  }

  void solveRefined(const RightHandSides<Scalar>& x, bool transposed) {
    if (steps_ == 0) return factors_->solve(x, transposed);
    reserve(x.width);
    const std::ptrdiff_t width = x.width;
    Scalar* b = given_.data();
    Scalar* r = b + size_ * width;
    const auto at = [&](int i, int j) -> Scalar& { return x.values[i * x.row + j * x.column]; };
    for (int i = 0; i < size_; ++i) {
      for (int j = 0; j < width; ++j) b[i * width + j] = at(i, j);
    }
    factors_->solve(x, transposed);
    for (int step = 0; step < steps_; ++step) {
      std::copy(b, r, r);
      for (const Entry& entry : entries_) {
        const int to = transposed ? entry.column : entry.row, from = transposed ? entry.row : entry.column;
        for (int j = 0; j < width; ++j) addMultiple(r[to * width + j], entry.negated, at(from, j));
      }
      factors_->solve({r, x.width, width, 1}, transposed);
      for (int i = 0; i < size_; ++i) {
        for (int j = 0; j < width; ++j) at(i, j) += r[i * width + j];
      }
    }
  }

  MatrixKind structure_;
  int size_;
  Forecast forecast_;
  std::optional<SupernodalFactors<Scalar>> factors_;
  double smallestPivot_ = 0;
  int steps_ = 0;               ///< Of refinement in each solve,
  std::vector<Entry> entries_;  ///< which needs the matrix,
  std::vector<Scalar> given_;   ///< and room for the right-hand sides and the residuals.
};

}  // namespace

std::unique_ptr<SerialEngine> makeSupernodal(MatrixKind structure, StaticOrder order, bool isComplex) {
  if (isComplex) return std::make_unique<Supernodal<std::complex<double>>>(structure, std::move(order));
  return std::make_unique<Supernodal<double>>(structure, std::move(order));
}

}  // namespace Cimmino::detail
