#include "Cimmino/accuracy/ErrorEstimator.hpp"

#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {
namespace {

/// The ratio of the largest to the smallest of A's rows. A row that only fixes one unknown may have any size.
double contrastOfRows(const JudgedSystem& system) {
  const Csr& b = system.scaled.local();
  double least = HUGE_VAL;
  double most = 0;
  for (int i = 0; i < b.rows(); ++i) {
    const double factor = system.scaling.rows[i];
    if (factor >= least && factor <= most) continue;
    double largest = 0;
    b.forRow(i, [&](int /*column*/, double value) { largest = std::max(largest, std::abs(value)); });
    if (largest > 0.999) continue;
    least = std::min(least, factor);
    most = std::max(most, factor);
  }
  return system.scaled.team().max(most) / system.scaled.team().min(least);
}

}  // namespace

std::optional<double> probeWithNoise(const JudgedSystem& system, double harmful, int limit, bool isCheap,
                                     const ProbeSolve& solve) {
  const Matrix& b = system.scaled;
  const int owned = b.columns().local();
  const PanelMap product = [&](const Panel& y, Panel& image) {
    Panel withGhosts(owned, 1, b.localColumns() - owned);
    std::copy_n(y.row(0), owned, withGhosts.row(0));
    b.team().checkpoint();
    b.halo().importFrom(withGhosts.row(0), withGhosts.ghostRows());
    multiply(b.local(), image.rows(), withGhosts, {image.row(0), 1, 1});
  };
  const Scaling unit{std::vector<double>(b.rows().local(), 1), std::vector<double>(owned, 1)};
  Panel f(b.rows().local(), 1), y(owned, 1);
  for (int i = 0; i < f.rows(); ++i) f(i, 0) = noise(7, b.rows().first() + i);

  // A penalty on all rows, such as grad-div, hides a large share of the vectors, which an iteration or two
  // reveal. A penalty on some rows may hide only one, but shows in the sizes of the rows.
  const double contrast = contrastOfRows(system);
  const bool seeksFew = isCheap || contrast > harmful;
  const double rootOfRows = std::sqrt(static_cast<double>(b.rows().global()));
  const Result result =
      solve({system.goal, product, {}, b, unit}, f, seeksFew ? 0.05 / rootOfRows : 0.3, limit, y);
  if (result.status == Status::Interrupted) return std::nullopt;
  const double found = columnNorms(b.team(), y)[0].two / (seeksFew ? 1 : rootOfRows);
  if (result.converged()) return found;
  // A probe that only ran out of iterations shows no more than that the contrast may be real.
  const bool isStuck = result.achieved > 0.3 || result.status != Status::MaximumIterations;
  return std::max({found, 10 * contrast, isStuck ? 100 * harmful : 0});
}

Panel roundingNoise(const JudgedSystem& system, const Panel& x) {
  const Matrix& b = system.scaled;
  Panel r(b.rows().local(), x.width());
  for (int j = 0; j < x.width(); ++j) {
    std::vector<double> size(x.rows());
    for (int c = 0; c < x.rows(); ++c) size[c] = std::abs(x(c, j) / system.scaling.columns[c]);
    b.fillGhosts(size);
    for (int i = 0; i < r.rows(); ++i) {
      b.local().forRow(i, [&](int c, double value) { r(i, j) += std::abs(value) * size[c]; });
      r(i, j) *= 2e-16 * noise(8, b.rows().first() + i) / system.scaling.rows[i];
    }
  }
  return r;
}

}  // namespace Cimmino::detail
