#include <limits>

#include "Cimmino/iteration/StoppingCriterion.hpp"

namespace Cimmino::detail {
namespace {

/// For `A x = b`, whose scaled form is `B y = Dr b` with `x = Dc y`.
class ResidualCriterion : public StoppingCriterion {
 public:
  ResidualCriterion(const JudgedSystem& system, const Panel& b, const Panel& guess,
                    const IterationOptions& options)
      : StoppingCriterion(system, b, options), size_(static_cast<double>(system.scaled.rows().global())) {
    Panel reference = b.copy();
    bNorms_ = columnNorms(team(), reference);
    if (system.goal == Goal::NearestSolution) {
      const Panel first = residualOf(guess);
      for (int j = 0; j < b.width(); ++j) {
        if (bNorms_[j].max == 0) reference.assignColumn(j, first, j);
      }
      bNorms_ = columnNorms(team(), reference);
    }
    scaleRows(scaling().rows.data(), reference, reference);
    fNorms_ = columnNorms(team(), reference);
    for (int j = 0; j < b.width(); ++j) {
      if (std::isinf(bNorms_[j].two) || std::isinf(fNorms_[j].two) ||
          (fNorms_[j].max == 0 && bNorms_[j].max > 0)) {
        throw InputError(
            "a right-hand side leaves the range of double precision when the matrix is scaled; rescale it");
      }
    }
  }

  Iterate measure(Panel x) const override {
    Panel r = residualOf(x);
    const std::vector<Norms> unscaled = columnNorms(team(), r);
    scaleRows(scaling().rows.data(), r, r);
    const std::vector<Norms> scaled = columnNorms(team(), r);
    const Panel y = scaledIterate(x);
    const std::vector<Norms> yNorms = columnNorms(team(), y);
    Iterate iterate{std::move(x), std::move(r), {}};
    for (int j = 0; j < y.width(); ++j) {
      Iterate::Column column{rate(j, {ratio(unscaled[j].two, bNorms_[j].two), scaled[j], yNorms[j]}),
                             scaled[j]};
      column.isAtRounding =
          !hasRunAway(j, yNorms[j]) && scaled[j].two <= roundingLevel * (yNorms[j].two + fNorms_[j].two);
      if (!needsBackwardError() && !passes(column.rating) &&
          column.rating.residual.scaledRelative <= options_.tolerance / 2) {
        column.hasOnlyHugeRows = keepOffendingRows(y, j, iterate.f);
        column.f = columnNorms(team(), iterate.f)[j];
      }
      iterate.columns.push_back(column);
    }
    return iterate;
  }

  Panel offset(const Iterate& iterate) const override {
    Panel y = scaledIterate(iterate.x);
    for (int j = 0; j < y.width(); ++j) {
      for (int i = 0; i < y.rows() && iterate.columns[j].hasOnlyHugeRows; ++i) y(i, j) = 0;
    }
    return y;
  }

  void addCorrection(const Panel& d, Panel& x) const override {
    for (int i = 0; i < x.rows(); ++i) {
      for (int j = 0; j < x.width(); ++j) x(i, j) += d(i, j) * scaling().columns[i];
    }
  }

  Rating rate(int j, const Reading& reading) const override {
    const double credit =
        system_.isSingular || hasRunAway(j, reading.sum) ? 0 : scaling().infinityNorm * reading.sum.one;
    const Residual r{reading.unscaled, ratio(reading.residual.two, fNorms_[j].two),
                     ratio(reading.residual.max, credit + fNorms_[j].max)};
    if (needsBackwardError()) return {r, r.backwardError, r.backwardError};
    const double value = std::max(r.relative, r.scaledRelative);
    return {r, value, std::min(value, hugeRowFactor * r.scaledRelative)};
  }

  double unscaledSize(int j) const override { return bNorms_[j].two; }
  double scaledSize(int j) const override { return fNorms_[j].two; }

 private:
  /// On a singular system, y can grow until any residual is a small backward error. Such a y earns no credit.
  bool hasRunAway(int j, const Norms& y) const { return y.one > 1e11 * size_ * fNorms_[j].max; }

  Panel scaledIterate(const Panel& x) const {
    Panel y = x.copy();
    for (int i = 0; i < y.rows(); ++i) {
      for (int j = 0; j < y.width(); ++j) y(i, j) /= scaling().columns[i];
    }
    return y;
  }

  /// Where only the given system fails, its huge rows need far more digits than the others, and the errors of
  /// a correction to all would swamp them. So this keeps just the rows that fail and that rounding lets
  /// improve, if there are any.
  bool keepOffendingRows(const Panel& y, int j, Panel& f) const {
    std::vector<double> size(y.rows());
    for (int c = 0; c < y.rows(); ++c) size[c] = std::abs(y(c, j));
    system_.scaled.fillGhosts(size);
    const double allowed = 0.3 * options_.tolerance * bNorms_[j].two / std::sqrt(size_);
    std::vector<bool> offends(f.rows());
    for (int i = 0; i < f.rows(); ++i) {
      double terms = 0;
      system_.scaled.local().forRow(i, [&](int c, double value) { terms += std::abs(value) * size[c]; });
      offends[i] = std::abs(f(i, j)) >
                   std::max(allowed * scaling().rows[i], 2 * std::numeric_limits<double>::epsilon() * terms);
    }
    if (!team().any(std::find(offends.begin(), offends.end(), true) != offends.end())) return false;
    for (int i = 0; i < f.rows(); ++i) f(i, j) = offends[i] ? f(i, j) : 0;
    return true;
  }

  double size_;
  std::vector<Norms> bNorms_, fNorms_;
};

}  // namespace

CriterionPointer StoppingCriterion::create(const JudgedSystem& system, const Panel& b, const Panel& guess,
                                           const IterationOptions& options) {
  if (system.goal == Goal::LeastSquares) return makeLeastSquaresCriterion(system, b, options);
  return std::make_unique<ResidualCriterion>(system, b, guess, options);
}

}  // namespace Cimmino::detail
