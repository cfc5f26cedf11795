#include "Cimmino/direct/SerialEngines.hpp"

#include <numeric>

#include "Cimmino/direct/BandFactors.hpp"
#include "Cimmino/platform/FloatingPointMode.hpp"

namespace Cimmino::detail {
namespace {

/// With the border last, the matrix is `[B C; D E]`. It keeps the factors of B and of `S = E - D B^-1 C`, and
/// the dense `W = B^-1 C` and `D^T`.
template <class Scalar>
class Band : public SerialEngine {
 public:
  Band(MatrixKind structure, BandShape shape, BandKind kind)
      : structure_(structure), shape_(std::move(shape)), kind_(kind) {}

  Forecast analyze(const MatrixPiece& /*matrix*/, const std::vector<int>& /*order*/) override {
    return bandForecast(shape_, kind_);
  }

  Verdict factor(const MatrixPiece& matrix, double megabytes) override {
    Verdict verdict;
    load(matrix);
    bool isSound = band_.factor();
    if (!isSound && kind_ == BandKind::Definite && structure_ == MatrixKind::Indefinite) {
      verdict.revised = bandForecast(shape_, BandKind::Real);
      if (verdict.revised->megabytes > megabytes) return {Verdict::NoRoom};
      kind_ = BandKind::Real;
      load(matrix);
      isSound = band_.factor();
    }
    if (!isSound || !eliminateBorder()) verdict.kind = Verdict::Inaccurate;
    return verdict;
  }

  double smallestPivot() const override { return std::min(band_.smallestPivot(), schur_.smallestPivot()); }

  void solve(double* columns, int width, int leadingDimension, bool transposed) override {
    auto* values = reinterpret_cast<Scalar*>(columns);
    if (shape_.order.empty()) return band_.solve(values, width, leadingDimension, transposed);
    for (int j = 0; j < width; ++j) {
      Scalar* column = values + static_cast<std::size_t>(j) * leadingDimension;
      for (int i = 0; i < shape_.size; ++i) ordered_[shape_.order[i]] = column[i];
      solveInOrder(ordered_.data(), transposed);
      for (int i = 0; i < shape_.size; ++i) column[i] = ordered_[shape_.order[i]];
    }
  }

 private:
  std::size_t inner() const { return shape_.inner(); }

  void load(const MatrixPiece& matrix) {
    const int n = shape_.inner();
    const int border = shape_.border;
    const bool isDefinite = kind_ == BandKind::Definite;
    band_ = {};
    band_ = {n, shape_.lower, shape_.upper, isDefinite};
    schur_ = {border, std::max(0, border - 1), std::max(0, border - 1), false};
    w_.assign(inner() * border, 0);
    dTransposed_.assign(inner() * border, 0);
    ordered_.resize(shape_.order.size());
    matrix.forEntries(structure_ != MatrixKind::Unsymmetric, [&](int row, int column, std::size_t k) {
      const int i = shape_.placeOf(row);
      const int j = shape_.placeOf(column);
      if (i < n && j < n) {
        if (!isDefinite || i >= j) band_(i, j) += matrix.value<Scalar>(k);
      } else {
        (i < n   ? w_[inner() * (j - n) + i]
         : j < n ? dTransposed_[inner() * (i - n) + j]
                 : schur_(i - n, j - n)) += matrix.value<Scalar>(k);
      }
    });
  }

  Scalar dot(const std::vector<Scalar>& columns, int j, const Scalar* x) const {
    return std::inner_product(x, x + inner(), columns.begin() + inner() * j, Scalar{});
  }

  bool eliminateBorder() {
    if (shape_.border == 0) return true;
    const FlushDenormals mode;  // A column of W may decay along the band.
    band_.solve(w_.data(), shape_.border, shape_.inner(), false);
    for (int j = 0; j < shape_.border; ++j) {
      for (int i = 0; i < shape_.border; ++i) schur_(i, j) -= dot(dTransposed_, i, w_.data() + inner() * j);
    }
    return schur_.factor();
  }

  /// By the factorization `[B 0; D S] [I W; 0 I]`.
  void solveInOrder(Scalar* x, bool transposed) const {
    Scalar* last = x + inner();
    const std::vector<Scalar>& rows = transposed ? w_ : dTransposed_;
    const std::vector<Scalar>& columns = transposed ? dTransposed_ : w_;
    if (!transposed) band_.solve(x, 1, shape_.size, false);
    for (int j = 0; j < shape_.border; ++j) last[j] -= dot(rows, j, x);
    schur_.solve(last, 1, shape_.border, transposed);
    for (int j = 0; j < shape_.border; ++j) {
      const Scalar* column = columns.data() + inner() * j;
      const Scalar factor = last[j];
      for (std::size_t i = 0; i < inner(); ++i) x[i] -= factor * column[i];
    }
    if (transposed) band_.solve(x, 1, shape_.size, true);
  }

  MatrixKind structure_;
  BandShape shape_;
  BandKind kind_;
  BandFactors<Scalar> band_, schur_;
  std::vector<Scalar> w_, dTransposed_, ordered_;
};

}  // namespace

Forecast bandForecast(const BandShape& shape, BandKind kind) {
  const bool isDefinite = kind == BandKind::Definite;
  const double parts = kind == BandKind::Complex ? 2 : 1;
  const double n = shape.size;
  const double lower = shape.lower;
  const double border = shape.border;
  const double height = BandFactors<double>::valuesPerRow(shape.lower, shape.upper, isDefinite);
  Forecast forecast;
  forecast.entries = parts * (n * (height + 2 * border) + 3 * border * border);
  forecast.flops = parts * parts * n *
                   ((isDefinite ? lower * lower : 2 * lower * (lower + shape.upper)) + height +
                    2 * border * (height + border));
  const double bytesPerRow = sizeof(int) + (shape.order.empty() ? 0 : sizeof(int) + parts * sizeof(double));
  forecast.megabytes = (sizeof(double) * forecast.entries + bytesPerRow * n) / megabyte;
  forecast.solver = "Band";
  forecast.isSymmetric = isDefinite;
  return forecast;
}

std::unique_ptr<SerialEngine> makeBand(MatrixKind structure, BandShape shape, BandKind kind) {
  if (kind == BandKind::Complex)
    return std::make_unique<Band<std::complex<double>>>(structure, std::move(shape), kind);
  return std::make_unique<Band<double>>(structure, std::move(shape), kind);
}

}  // namespace Cimmino::detail
