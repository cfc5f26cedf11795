#include "Cimmino/linalg/Norms.hpp"

#include <cmath>

namespace Cimmino::detail {
namespace {

/// The sum, the sum of squares and the largest of the magnitudes in a column, each times `factor`.
Norms localSums(const Panel& panel, int j, double factor) {
  constexpr int chains = 4;  // Independent sums do not wait for each other.
  double one[chains] = {}, squares[chains] = {}, largest[chains] = {};
  const auto take = [&](int i, int c) {
    const double magnitude = std::abs(panel(i, j)) * factor;
    one[c] += magnitude;
    squares[c] += magnitude * magnitude;
    largest[c] = largest[c] < magnitude ? magnitude : largest[c];
  };
  const int grouped = panel.rows() - panel.rows() % chains;
  for (int i = 0; i < grouped; i += chains) {
    for (int c = 0; c < chains; ++c) take(i + c, c);
  }
  for (int i = grouped; i < panel.rows(); ++i) take(i, 0);
  Norms sums;
  for (int c = 0; c < chains; ++c)
    sums = {sums.one + one[c], sums.two + squares[c], std::max(sums.max, largest[c])};
  if (std::isnan(sums.one)) sums.max = HUGE_VAL;
  return sums;
}

}  // namespace

double ratio(double a, double b) {
  if (a == 0) return 0;
  return std::isfinite(a) && std::isfinite(b) && b > 0 ? a / b : HUGE_VAL;
}

std::vector<Norms> columnNorms(const Team& team, const Panel& panel) {
  const std::size_t width = panel.width();
  std::vector<double> largest(width), unit(width, 1), sums(2 * width);
  const auto sumColumn = [&](int j) {
    const Norms local = localSums(panel, j, 1 / unit[j]);
    sums[j] = local.one;
    sums[width + j] = local.two;
    return local.max;
  };
  for (int j = 0; j < panel.width(); ++j) largest[j] = sumColumn(j);
  team.reduce(largest.data(), width, MPI_MAX);
  for (int j = 0; j < panel.width(); ++j) {
    // Where the squares would leave the range of double precision, the column is summed again in other units.
    if (largest[j] == 0 || (largest[j] > 1e-100 && largest[j] < 1e100)) continue;
    unit[j] = largest[j] > 1 ? 0x1p600 : 0x1p-600;
    sumColumn(j);
  }
  team.reduce(sums.data(), sums.size(), MPI_SUM);

  std::vector<Norms> norms;
  for (std::size_t j = 0; j < width; ++j) {
    const double max = largest[j];
    norms.push_back(std::isfinite(max) ? Norms{unit[j] * sums[j], unit[j] * std::sqrt(sums[width + j]), max}
                                       : Norms{max, max, max});
  }
  return norms;
}

}  // namespace Cimmino::detail
