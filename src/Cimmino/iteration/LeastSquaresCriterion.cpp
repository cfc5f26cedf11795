#include "Cimmino/iteration/StoppingCriterion.hpp"

#include <functional>

namespace Cimmino::detail {
namespace {

/// For the least `|b - A x|`, with B as `withPassengers` makes it. It passes by the residual, or by the
/// normal residual of both A and A with columns of unit length, so that huge columns cannot hide the others.
class LeastSquaresCriterion : public StoppingCriterion {
 public:
  LeastSquaresCriterion(const JudgedSystem& system, const Panel& b, const IterationOptions& options)
      : StoppingCriterion(system, b, options),
        bNorms_(columnNorms(team(), b)),
        spread_(spreadOf(scaling().rows)) {
    const Csr& rows = system.scaled.local();
    Panel lengths(rows.rows(), 1);  // Of A's columns.
    for (int i = 0; i < rows.rows(); ++i)
      lengths(i, 0) = rows.value[rows.start[i + 1] - 1] == passenger ? 1 / scaling().rows[i] : 0;
    frobenius_ = columnNorms(team(), lengths)[0].two / (system.isComplex ? std::sqrt(2.0) : 1);
  }

  Iterate measure(Panel x) const override {
    const Panel r = residualOf(x);
    Panel f = x.withWidth(x.width());
    system_.multiplyTransposed(r, f);
    const std::vector<Norms> unscaled = columnNorms(team(), f);
    scaleRows(scaling().rows.data(), f, f);
    const std::vector<Norms> scaled = columnNorms(team(), f);
    const std::vector<Norms> rNorms = columnNorms(team(), r);
    Iterate iterate{std::move(x), std::move(f), {}};
    for (int j = 0; j < r.width(); ++j) {
      iterate.columns.push_back({rate(j, {ratio(unscaled[j].two, unscaledSize(j)), scaled[j], rNorms[j]}),
                                 scaled[j], scaled[j].two <= 10 * roundingLevel * bNorms_[j].two});
    }
    return iterate;
  }

  /// A correction's first part is the change in `A x`, so the sum is minus the new residual.
  Panel offset(const Iterate& iterate) const override {
    const Panel r = residualOf(iterate.x);
    Panel minusR(system_.scaled.columns().local(), r.width());
    std::transform(r.row(0), r.row(r.rows()), minusR.row(0), std::negate<>());
    return minusR;
  }

  void addCorrection(const Panel& d, Panel& x) const override {
    for (int i = 0; i < x.rows(); ++i) {
      for (int j = 0; j < x.width(); ++j) x(i, j) += d(b_.rows() + i, j) / passenger * scaling().rows[i];
    }
  }

  Rating rate(int j, const Reading& reading) const override {
    const double relative = ratio(reading.sum.two, bNorms_[j].two);
    const double normal = ratio(reading.unscaled, relative);
    const double columns = std::sqrt(static_cast<double>(system_.scaled.rows().global()));
    const double ofUnitColumns = ratio(reading.residual.two, columns * reading.sum.two);
    const double value = std::min(relative, std::max(normal, ofUnitColumns));
    // Both measures can rise at first while the iterate improves, but the normal equations' residual seldom
    // does.
    const double fair = std::min(value, ratio(reading.residual.two, columns * bNorms_[j].two));
    return {{relative, relative, value, 0, normal}, value, fair};
  }

  double unscaledSize(int j) const override { return frobenius_ * bNorms_[j].two; }

  double likelyError(int j, const Rating& rating, double inverseNorm) const override {
    const Residual& r = rating.residual;
    const double ofResidual = std::max(1e-16, r.relative * std::min(1.0, inverseNorm * r.normal));
    return inverseNorm * ofResidual * bNorms_[j].two * spread_;
  }

 private:
  std::vector<Norms> bNorms_;
  double spread_;
  double frobenius_ = 0;
};

}  // namespace

CriterionPointer makeLeastSquaresCriterion(const JudgedSystem& system, const Panel& b,
                                           const IterationOptions& options) {
  return std::make_unique<LeastSquaresCriterion>(system, b, options);
}

}  // namespace Cimmino::detail
