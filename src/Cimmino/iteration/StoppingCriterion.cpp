#include "Cimmino/iteration/StoppingCriterion.hpp"

#include <functional>
#include <limits>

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
    setAllowedShares(guess);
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
      column.rounding = 1e-16 * (yNorms[j].two + fNorms_[j].two);
      if (!needsBackwardError() && !passes(column.rating) &&
          column.rating.residual.scaledRelative <= allowed_[j].scaled * options_.tolerance / 2) {
        const Panel terms = termsOf(y, j);
        column.hasOnlyHugeRows = keepOffendingRows(terms, j, iterate.f);
        // Only the given system fails, so only its rounding counts.
        column.isAtRounding =
            column.isAtRounding || (!hasRunAway(j, yNorms[j]) &&
                                    unscaled[j].two <= roundingLevel * columnNorms(team(), terms)[0].two);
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
    const double scaled = ratio(r.scaledRelative, allowed_[j].scaled);
    const double value =
        needsBackwardError() ? r.backwardError : std::max(ratio(r.relative, allowed_[j].given), scaled);
    const double ranking = needsBackwardError() ? value : std::min(value, hugeRowFactor * scaled);
    return withAbsoluteTolerance({r, value, ranking}, r.relative * bNorms_[j].two);
  }

  double unscaledSize(int j) const override { return bNorms_[j].two; }
  double scaledSize(int j) const override { return fNorms_[j].two; }

 private:
  /// The `allowedShare` of the given system and of the scaled one.
  struct Shares {
    double given = 1, scaled = 1;
  };

  void setAllowedShares(const Panel& guess) {
    allowed_.resize(guess.width());
    if (!needsReference()) return;
    Panel r = residualOf(guess);
    const std::vector<Norms> given = columnNorms(team(), r);
    scaleRows(scaling().rows.data(), r, r);
    const std::vector<Norms> scaled = columnNorms(team(), r);
    const Panel y = scaledIterate(guess);
    const std::vector<Norms> yNorms = columnNorms(team(), y);
    for (int j = 0; j < guess.width(); ++j) {
      const double b = bNorms_[j].two, f = fNorms_[j].two, fixed = options_.reference.fixed / b;
      if (b == 0 || !std::isfinite(given[j].two + scaled[j].two)) continue;
      const double terms = yNorms[j].max > 0 ? columnNorms(team(), termsOf(y, j))[0].two : 0;
      const double rounding = options_.reference.endsAtRounding ? roundingLevel * (1 + terms / b) : 0;
      allowed_[j] = {
          allowedShare(options_, given[j].two / b, fixed, rounding),
          allowedShare(options_, scaled[j].two / f, fixed, roundingLevel * (1 + yNorms[j].two / f))};
    }
  }

  /// On a singular system, y can grow until any residual is a small backward error. Such a y earns no credit.
  bool hasRunAway(int j, const Norms& y) const {
    return y.one > 1e11 * size_ * fNorms_[j].max && !(std::isfinite(y.two) && system_.isRegular());
  }

  Panel scaledIterate(const Panel& x) const {
    Panel y = x.withWidth(x.width());
    divideRows(scaling().columns.data(), x, y);
    return y;
  }

  /// `|A| |x|` for one column.
  Panel termsOf(const Panel& y, int j) const {
    std::vector<double> size(y.rows());
    for (int c = 0; c < y.rows(); ++c) size[c] = std::abs(y(c, j));
    system_.scaled.fillGhosts(size);
    Panel terms(system_.scaled.rows().local(), 1);
    for (int i = 0; i < terms.rows(); ++i) {
      system_.scaled.local().forRow(i,
                                    [&](int c, double value) { terms(i, 0) += std::abs(value) * size[c]; });
      terms(i, 0) /= scaling().rows[i];
    }
    return terms;
  }

  /// Where only the given system fails, its huge rows need far more digits than the others, and the errors of
  /// a correction to all would swamp them. So this keeps just the rows that fail and that rounding lets
  /// improve, if there are any.
  bool keepOffendingRows(const Panel& terms, int j, Panel& f) const {
    const double allowed = 0.3 * options_.tolerance * allowed_[j].given * bNorms_[j].two / std::sqrt(size_);
    std::vector<bool> offends(f.rows());
    for (int i = 0; i < f.rows(); ++i) {
      offends[i] =
          std::abs(f(i, j)) >
          std::max(allowed, 2 * std::numeric_limits<double>::epsilon() * terms(i, 0)) * scaling().rows[i];
    }
    if (!team().any(std::find(offends.begin(), offends.end(), true) != offends.end())) return false;
    for (int i = 0; i < f.rows(); ++i) f(i, j) = offends[i] ? f(i, j) : 0;
    return true;
  }

  double size_;
  std::vector<Norms> bNorms_, fNorms_;
  std::vector<Shares> allowed_;
};

/// For the least `|b - A x|`, with `B = [Dr A^T, s I]`. It passes by the residual or by the
/// normal residual. So that a few huge rows or columns cannot hide the others, the first is also taken with
/// balanced rows, and the second with columns of unit length. The norm of A leaves out the damping, beside
/// which the normal residual of any small x would look small.
class LeastSquaresCriterion : public StoppingCriterion {
 public:
  LeastSquaresCriterion(const JudgedSystem& system, const Panel& b, const Panel& guess,
                        const IterationOptions& options)
      : StoppingCriterion(system, b, options), bNorms_(columnNorms(team(), b)) {
    const Csr& rows = system.scaled.local();
    Panel lengths(rows.rows(), 1);  // Of A's columns.
    for (int i = 0; i < rows.rows(); ++i)
      lengths(i, 0) = isEmptyUnknown(system.scaled, i) ? 0 : 1 / scaling().rows[i];
    frobenius_ = columnNorms(team(), lengths)[0].two;
    if (system.isDamped) leaveOutDamping();
    frobenius_ /= system.isComplex ? std::sqrt(2.0) : 1;
    for (const Norms& norms : bNorms_) {
      if (norms.two > 0 && frobenius_ > 0 && std::abs(std::log10(norms.two) + std::log10(frobenius_)) > 280)
        throw InputError("A^T b leaves the range of double precision; rescale the system");
    }

    balance_.assign(system.scaled.localColumns(), 0);
    for (int i = 0; i < rows.rows(); ++i)
      rows.forRow(i, [&](int c, double value) {
        balance_[c] = std::max(balance_[c], std::abs(value) * lengths(i, 0));
      });
    system.scaled.combineGhosts(balance_, larger);
    for (double& factor : balance_) factor = std::isnormal(factor) ? 1 / factor : 0;
    balancedNorms_ = normsWithBalancedRows(b.copy());

    allowed_.assign(b.width(), 1);
    const std::vector<Norms> start =
        needsReference() ? columnNorms(team(), residualOf(guess)) : std::vector<Norms>();
    for (int j = 0; j < count(start); ++j) {
      const double size = bNorms_[j].two;
      if (size > 0 && std::isfinite(start[j].two))
        allowed_[j] =
            allowedShare(options, start[j].two / size, options.reference.fixed / size, 10 * roundingLevel);
    }
  }

  Iterate measure(Panel x) const override {
    Panel r = residualOf(x);
    Panel f = x.withWidth(x.width());
    system_.multiplyTransposed(r, f);
    const std::vector<Norms> unscaled = columnNorms(team(), f);
    scaleRows(scaling().rows.data(), f, f);
    const std::vector<Norms> scaled = columnNorms(team(), f);
    const std::vector<Norms> rNorms = columnNorms(team(), r);
    const std::vector<Norms> balanced = normsWithBalancedRows(std::move(r));
    Iterate iterate{std::move(x), std::move(f), {}};
    for (int j = 0; j < iterate.x.width(); ++j) {
      const double ofBalanced = balancedNorms_[j].two > 0 ? balanced[j].two / balancedNorms_[j].two : 0;
      const double tightening =
          std::max(1.0, ratio(ofBalanced / hugeRowFactor, ratio(rNorms[j].two, bNorms_[j].two)));
      iterate.columns.push_back(
          {rate(j, {ratio(unscaled[j].two, unscaledSize(j)), scaled[j], rNorms[j], tightening}), scaled[j],
           scaled[j].two * tightening <= 10 * roundingLevel * scaledSize(j)});
    }
    return iterate;
  }

  /// Returns -r. A correction's first part is the change in `A x`, so the sum of the two is the new -r.
  Panel offset(const Iterate& iterate) const override {
    const Panel r = residualOf(iterate.x);
    Panel minusR(system_.scaled.columns().local(), r.width());
    std::transform(r.row(0), r.row(r.rows()), minusR.row(0), std::negate<>());
    return minusR;
  }

  void addCorrection(const Panel& d, Panel& x) const override {
    for (int i = 0; i < x.rows(); ++i) {
      for (int j = 0; j < x.width(); ++j)
        x(i, j) += d(b_.rows() + i, j) / multiplierScale * scaling().rows[i];
    }
  }

  Rating rate(int j, const Reading& reading) const override {
    const double relative = ratio(reading.sum.two, bNorms_[j].two);
    const double normal = ratio(reading.unscaled, relative);
    const double columns = undampedShare_ * std::sqrt(static_cast<double>(system_.scaled.rows().global()));
    const double ofUnitColumns = ratio(reading.residual.two, columns * reading.sum.two);
    const double value =
        std::min(relative * reading.tightening / allowed_[j], std::max(normal, ofUnitColumns));
    // Both measures can rise at first while the iterate improves, but the normal equations' residual seldom
    // does.
    const double ranking =
        std::min(value, reading.tightening * ratio(reading.residual.two, columns * bNorms_[j].two));
    const Residual r{relative, relative * reading.tightening, value, 0, normal};
    return withAbsoluteTolerance({r, value, ranking, reading.tightening}, reading.sum.two);
  }

  double unscaledSize(int j) const override { return frobenius_ * bNorms_[j].two; }
  double scaledSize(int j) const override { return undampedShare_ * bNorms_[j].two; }

 private:
  void leaveOutDamping() {
    const Csr& rows = system_.scaled.local();
    Panel lengths(rows.rows(), 2);  // Of A's own columns, with and without the scaling.
    for (int i = 0; i < rows.rows(); ++i) {
      for (std::size_t k = rows.start[i]; k + 2 < rows.start[i + 1]; ++k)
        lengths(i, 0) = std::hypot(lengths(i, 0), rows.value[k]);
      lengths(i, 1) = lengths(i, 0) / scaling().rows[i];
    }
    const std::vector<Norms> norms = columnNorms(team(), lengths);
    if (norms[0].two == 0) return;
    undampedShare_ = norms[0].two / std::sqrt(static_cast<double>(system_.scaled.rows().global()));
    frobenius_ = norms[1].two;
  }

  std::vector<Norms> normsWithBalancedRows(Panel r) const {
    scaleRows(balance_.data(), r, r);
    return columnNorms(team(), r);
  }

  std::vector<double> balance_;  ///< The inverse of the largest entry in each row of A.
  std::vector<Norms> bNorms_, balancedNorms_;
  std::vector<double> allowed_;  ///< Each column's `allowedShare`.
  double frobenius_ = 0;
  double undampedShare_ = 1;  ///< Of the Frobenius norm of B.
};

}  // namespace

Rating StoppingCriterion::withAbsoluteTolerance(Rating rating, double norm) const {
  if (options_.absoluteTolerance == 0) return rating;
  const double value = options_.tolerance * (norm / options_.absoluteTolerance);
  if (!(value < rating.value)) return rating;
  rating.residual.isNegligible = norm <= options_.absoluteTolerance && !passes(rating);
  rating.value =
      rating.residual.isNegligible ? std::min(value, std::nextafter(options_.tolerance, 0)) : value;
  rating.ranking = std::min(rating.ranking, rating.value);
  return rating;
}

CriterionPointer StoppingCriterion::create(const JudgedSystem& system, const Panel& b, const Panel& guess,
                                           const IterationOptions& options) {
  if (system.goal == Goal::LeastSquares)
    return std::make_unique<LeastSquaresCriterion>(system, b, guess, options);
  return std::make_unique<ResidualCriterion>(system, b, guess, options);
}

}  // namespace Cimmino::detail
