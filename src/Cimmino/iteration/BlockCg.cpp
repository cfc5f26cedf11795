#include "Cimmino/iteration/BlockCg.hpp"

#include "Cimmino/iteration/BelosCg.hpp"

namespace Cimmino::detail {
namespace {

/// Fills Q, and returns C. The extra columns are noise N, in which every slow mode is present in full; the
/// projections of random right-hand sides would hold the slowest only faintly. Filtered, they are `(D - H)
/// N`, with D the inverse of the weights. That comes with the first projection, and saves about an iteration.
std::optional<Dense> startingBlock(Projector& projector, const Cycle& cycle, const Weights& weights,
                                   std::uint64_t seed, BelosPanel& start) {
  const BlockSystem& system = projector.system();
  BelosPanel spare(start.pool);
  Panel& q = start.panel;
  Panel& n = spare.panel;
  for (int i = 0; i < n.rows(); ++i) {
    for (int j = cycle.width(); j < n.width(); ++j) n(i, j) = noise(mix(seed) + j, system.columnIds()[i]);
  }
  Panel f = system.rowPanel(q.width());
  if (q.width() > cycle.width()) system.product(n, f, true);
  for (int j = 0; j < cycle.width(); ++j) f.assignColumn(j, cycle.rightHandSide(), j);
  projector.sumMinimumNorm(f, q);
  for (int i = 0; i < q.rows(); ++i) {
    const double d = weights.inverseAt(i);
    for (int j = cycle.width(); j < q.width(); ++j) q(i, j) = d * n(i, j) - q(i, j);
  }
  Panel& original = spare.panel;
  original.assign(q);
  if (!orthonormalize(system, q, 1e-14)) return std::nullopt;

  Dense all = innerProducts(system.team(), q, original);
  Dense combination(q.width(), cycle.width());
  std::copy_n(all.data(), combination.size(), combination.data());
  return combination;
}

/// Tries to end the cycle with its one column alone, for half the cost of an iteration. Directions that are
/// conjugate to the paused block's last ones are so to all its earlier ones, and so keep what it has found of
/// the slow modes. If some are still missing, the residual falls slowly, and this gives up with `Stop::No`.
Stop finishNarrow(Projector& projector, Cycle& cycle, const BelosCg& wide, const PanelMap& precondition) {
  const Team& team = projector.team();
  const Panel& p = wide.lastDirections();
  const Panel& hp = wide.lastImages();
  Dense root = innerProducts(team, p, hp);
  if (!cholesky(root)) return Stop::No;
  invertUpper(root);
  const Dense inverse = root * transpose(root);

  // z = (I - P (P^T H P)^-1 (H P)^T) M r
  const PanelMap conjugate = [&](const Panel& r, Panel& z) {
    precondition(r, z);
    Dense c = inverse * innerProducts(team, hp, z);
    std::transform(c.data(), c.data() + c.size(), c.data(), std::negate<>());
    addProduct(p, c, z);
  };
  const PanelMap h = [&](const Panel& x, Panel& y) { projector.apply(x, y); };
  projector.reserve(1);
  PanelPool pool(projector.system(), 1, blockCgPanels - 1);
  BelosPanel r(pool);
  r.panel.assign(wide.residual());
  constexpr double worthwhileFall = 2;
  const Stop stop = BelosCg(cycle, r, Dense::identity(1), h, conjugate).run([&](int iterations) {
    return iterations >= Cycle::fallSteps && cycle.recentFall() < worthwhileFall;
  });
  return stop == Stop::Failed ? Stop::No : stop;
}

}  // namespace

Stop runBlockCg(Projector& projector, Cycle& cycle, Columns columns, const Weights& weights,
                Recycler& recycler) {
  projector.reserve(columns.width);
  PanelPool pool(projector.system(), columns.width, blockCgPanels - 1);
  BelosPanel q(pool);
  std::optional<Dense> combination = startingBlock(projector, cycle, weights, columns.seed, q);
  if (!combination) return Stop::Failed;

  const PanelMap h = [&](const Panel& p, Panel& hp) {
    projector.apply(p, hp);
    recycler.collect(p, hp);
  };
  const PanelMap precondition = [&](const Panel& r, Panel& z) {
    weights.apply(r, z);
    recycler.addCorrection(r, z);
  };
  const PanelMap none;
  BelosCg wide(cycle, q, std::move(*combination), h,
               weights.isIdentity() && recycler.vectors() == 0 ? none : precondition);

  // The extra columns are for the slow modes. A steady, fast fall suggests that those are all found; the
  // first steps fall fast in any case. A wrong guess costs a few narrow steps, and the next one waits twice
  // as long.
  const bool mayNarrow =
      columns.mayNarrow && cycle.width() == 1 && columns.width >= 4 && !recycler.isCollecting();
  constexpr double fastFall = 5;
  constexpr int firstSteps = 7;
  for (int earliest = firstSteps, wait = 4;; wait *= 2) {
    const Stop stop = wide.run([&](int iterations) {
      if (!mayNarrow || iterations < earliest || cycle.recentFall() < fastFall) return false;
      earliest = iterations + wait;
      return true;
    });
    if (stop != Stop::No) return stop;
    const Stop narrow = finishNarrow(projector, cycle, wide, precondition);
    if (narrow != Stop::No) return narrow;
    projector.reserve(columns.width);
  }
}

}  // namespace Cimmino::detail
