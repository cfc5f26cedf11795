#include "Cimmino/iteration/Orthonormalize.hpp"

#include <cmath>

#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {
namespace {

/// A squared norm that is too near underflow to work with.
constexpr double negligible = 1e-280;

/// Cholesky on inner products, whose diagonal must be positive and finite. Returns the least pivot, relative
/// to its diagonal entry.
///
/// If columns are dependent, the whole diagonal is raised above rounding, so that such a column is reduced to
/// its remainder and a later pass can resolve that. Raising only the failed pivots would let the factor and
/// its inverse grow with each of them, without bound.
double shiftedCholesky(Dense& g) {
  const double rounding = 1e-15 * g.rows();
  for (double shift = 0;; shift = std::max(2 * rounding, 10 * shift)) {
    Dense u = g;
    for (int j = 0; j < g.rows(); ++j) u(j, j) *= 1 + shift;
    if (!cholesky(u)) continue;
    double least = 1;
    for (int j = 0; j < g.rows(); ++j) least = std::min(least, u(j, j) * u(j, j) / g(j, j));
    if (least < rounding) continue;
    g = std::move(u);
    return least;
  }
}

}  // namespace

Dense innerProducts(const Team& team, const Panel& x, const Panel& y) {
  Dense products = localInnerProducts(x, y);
  team.reduce(products.data(), products.size(), MPI_SUM);
  return products;
}

std::optional<Dense> separateColumns(const Team& team, Panel& panel) {
  constexpr double closeToDependent = 1e-3;
  Dense u = innerProducts(team, panel, panel);
  for (int j = 0; j < u.rows(); ++j) {
    if (!(u(j, j) > negligible && std::isfinite(u(j, j)))) return std::nullopt;
  }
  if (shiftedCholesky(u) > closeToDependent) return std::nullopt;
  Dense inverse = u;
  invertUpper(inverse);
  setProduct(panel, inverse, panel);
  return u;
}

bool orthonormalize(const DistributedBlocks& system, Panel& panel, double loss) {
  constexpr int mostPasses = 8;
  for (int pass = 0; pass < mostPasses; ++pass) {
    Dense g = innerProducts(system.team(), panel, panel);
    bool refilled = false;
    for (int j = 0; j < panel.width(); ++j) {
      if (!std::isfinite(g(j, j))) return false;
      // Rounding noise may stay inside the span of the other columns, pass after pass.
      const bool stuck = pass == mostPasses / 2 && j > 0 && g(j, j) < 0.5;
      if (g(j, j) > negligible && !stuck) continue;
      for (int i = 0; i < panel.rows(); ++i) panel(i, j) = noise(mix(pass) + j, system.columnIds()[i]);
      refilled = true;
    }
    if (refilled) continue;
    const double least = shiftedCholesky(g);
    invertUpper(g);
    setProduct(panel, g, panel);
    if (1e-15 / least < loss) return true;
  }
  return false;
}

}  // namespace Cimmino::detail
