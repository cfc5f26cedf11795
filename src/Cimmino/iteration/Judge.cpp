#include "Cimmino/iteration/Judge.hpp"

#include <cmath>

namespace Cimmino::detail {
namespace {

/// Zero for 0 / 0, and infinite where the quotient is not to be trusted.
double ratio(double a, double b) {
  if (a == 0) return 0;
  return std::isfinite(a) && std::isfinite(b) && b > 0 ? a / b : HUGE_VAL;
}

}  // namespace

std::vector<Norms> columnNorms(const Team& team, const Panel& panel) {
  const std::size_t width = panel.width();
  std::vector<double> largest(width);
  for (int i = 0; i < panel.rows(); ++i) {
    for (int j = 0; j < panel.width(); ++j) {
      largest[j] = std::max(largest[j], std::isnan(panel(i, j)) ? HUGE_VAL : std::abs(panel(i, j)));
    }
  }
  team.reduce(largest.data(), width, MPI_MAX);

  std::vector<double> sums(2 * width);
  for (int i = 0; i < panel.rows(); ++i) {
    for (int j = 0; j < panel.width(); ++j) {
      const double share = std::abs(panel(i, j)) / largest[j];
      sums[j] += share;
      sums[width + j] += share * share;
    }
  }
  team.reduce(sums.data(), sums.size(), MPI_SUM);

  std::vector<Norms> norms;
  for (std::size_t j = 0; j < width; ++j) {
    const double max = largest[j];
    const bool regular = max > 0 && std::isfinite(max);
    norms.push_back(regular ? Norms{max * sums[j], max * std::sqrt(sums[width + j]), max}
                            : Norms{max, max, max});
  }
  return norms;
}

Judge::Judge(Team team, const PanelMap& matrix, const Scaling& scaling, const Panel& b,
             const IterationOptions& options)
    : team_(std::move(team)),
      matrix_(matrix),
      scaling_(scaling),
      b_(b),
      options_(options),
      size_(team_.sum<double>(b.rows())) {
  Panel f = b.withWidth(b.width());
  scaleRows(scaling.rows.data(), b, f);
  bNorms_ = columnNorms(team_, b);
  fNorms_ = columnNorms(team_, f);
  for (int j = 0; j < b.width(); ++j) {
    if (std::isinf(bNorms_[j].two) || std::isinf(fNorms_[j].two) ||
        (fNorms_[j].max == 0 && bNorms_[j].max > 0)) {
      throw InputError(
          "a right-hand side leaves the range of double precision when the matrix is scaled; rescale it");
    }
  }
}

Panel Judge::scaledIterate(const Panel& x) const {
  Panel y = x.copy();
  for (int i = 0; i < y.rows(); ++i) {
    for (int j = 0; j < y.width(); ++j) y(i, j) /= scaling_.columns[i];
  }
  return y;
}

Judge::Iterate Judge::measure(Panel x) const {
  Panel r = b_.withWidth(b_.width());
  matrix_(x, r);
  axpby(1, b_, -1, r);
  const std::vector<Norms> unscaled = columnNorms(team_, r);
  scaleRows(scaling_.rows.data(), r, r);
  std::vector<Norms> scaled = columnNorms(team_, r);
  const std::vector<Norms> y = columnNorms(team_, scaledIterate(x));

  std::vector<Residual> residuals(x.width());
  for (int j = 0; j < x.width(); ++j) residuals[j] = rate(j, unscaled[j].two, scaled[j], y[j].one);
  return {std::move(x), std::move(r), std::move(scaled), std::move(residuals)};
}

Residual Judge::rate(int j, double residualNorm, const Norms& scaled, double yOneNorm) const {
  // On a singular system, y can grow until any residual is a small backward error. Such a y earns no credit.
  const bool runaway = yOneNorm > 1e11 * size_ * fNorms_[j].max;
  return {ratio(residualNorm, bNorms_[j].two), ratio(scaled.two, fNorms_[j].two),
          ratio(scaled.max, (runaway ? 0 : scaling_.infinityNorm * yOneNorm) + fNorms_[j].max)};
}

void Judge::estimateErrors(const Panel& x, Result& result) const {
  // The error in y is about |B^-1| |f - B y|, which rounding keeps from zero. Spread evenly over y's entries,
  // it is largest in x where Dc is.
  const auto& dc = scaling_.columns;
  const double largestFactor = team_.max(dc.empty() ? 0 : *std::max_element(dc.begin(), dc.end()));
  const double spread = std::sqrt(size_);
  const std::vector<Norms> xNorms = columnNorms(team_, x);
  for (int j = 0; j < x.width(); ++j) {
    Residual& column = result.residuals[j];
    const double residual = std::max(column.scaledRelative, 1e-16) * fNorms_[j].two;
    column.errorEstimate = ratio(result.conditionEstimate * residual / spread * largestFactor, xNorms[j].max);
  }
}

bool Judge::passes(const Residual& residual) const {
  const double measure = value(residual);
  return options_.test == StoppingTest::Residual ? measure <= options_.tolerance
                                                 : measure < options_.tolerance;
}

}  // namespace Cimmino::detail
