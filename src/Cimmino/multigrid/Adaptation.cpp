#include "Cimmino/multigrid/Coarsening.hpp"

namespace Cimmino::detail {

std::vector<float> adapt(Level& level, bool bothSides) {
  const int n = level.rows();
  std::vector<float> w(level.columns(), 1), product(n), step(w.size()), work(w.size());
  constexpr int sweeps = 8;
  // Downstream of a prescribed value, w would fade to zero, and take the coarse correction there with it.
  constexpr float least = 0.25F;
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    level.multiply(w.data(), product.data());
    level.presmooth(product.data(), step.data(), work.data());
    for (int i = 0; i < n; ++i) w[i] = std::clamp(w[i] - step[i], std::max(least, w[i] / 2), 4 * w[i]);
    level.team().checkpoint();
    level.importGhosts(w.data());
  }

  Level scaled(level.layout(), level.ghosts(), level.halo(), level.entries() - n, level.keepsDoubles());
  std::vector<Level::Term> terms;
  for (int i = 0; i < n; ++i) {
    const double left = bothSides ? w[i] : 1;
    double rowSum = level.rowSum(i) * w[i];
    terms.clear();
    level.forRow(i, [&](int j, double value) {
      terms.push_back({j, left * value * w[j]});
      rowSum += value * (double{w[j]} - w[i]);
    });
    scaled.addRow(terms.data(), terms.data() + terms.size(), left * level.diagonal(i) * w[i], left * rowSum);
  }
  level = std::move(scaled);
  w.resize(n);
  return w;
}

}  // namespace Cimmino::detail
