#include "Cimmino/linalg/Norms.hpp"

#include <cmath>
#include <tuple>

#include "Cimmino/linalg/Lanes.hpp"

namespace Cimmino::detail {
namespace {

/// The sum, the sum of squares and the largest of the magnitudes in a column, each times `factor`.
template <class Stride>
Norms sumsOf(const double* column, Stride stride, int rows, double factor) {
  using Values = Lanes<4>::Value;
  constexpr int chains = 2;  // Independent sums do not wait for each other.
  Values one[chains] = {}, squares[chains] = {}, largest[chains] = {};
  const auto take = [&](int c, const Values& values) {
    const Values magnitudes = (values < 0 ? -values : values) * factor;
    one[c] += magnitudes;
    squares[c] += magnitudes * magnitudes;
    largest[c] = largest[c] < magnitudes ? magnitudes : largest[c];
  };
  const int grouped = rows - rows % (4 * chains);
  for (int i = 0; i < grouped; i += 4 * chains) {
    for (int c = 0; c < chains; ++c) {
      const double* at = column + (i + 4 * c) * stride;
      take(c, Values{at[0], at[stride], at[2 * stride], at[3 * stride]});
    }
  }
  for (int i = grouped; i < rows; ++i) take(0, Values{column[i * stride]});
  Norms sums;
  for (int c = 0; c < chains; ++c) {
    for (int k = 0; k < 4; ++k)
      sums = {sums.one + one[c][k], sums.two + squares[c][k], std::max<double>(sums.max, largest[c][k])};
  }
  if (std::isnan(sums.one)) sums.max = HUGE_VAL;
  return sums;
}

CIMMINO_KERNEL Norms localSums(const Panel& panel, int j, double factor) {
  if (panel.stride() > 1)
    return sumsOf(panel.row(0) + j, std::ptrdiff_t{panel.stride()}, panel.rows(), factor);
  return sumsOf(panel.row(0), std::integral_constant<std::ptrdiff_t, 1>(), panel.rows(), factor);
}

}  // namespace

double ratio(double a, double b) {
  if (a == 0) return 0;
  return std::isfinite(a) && std::isfinite(b) && b > 0 ? a / b : HUGE_VAL;
}

std::vector<Norms> columnNorms(const Team& team, const Panel& panel) {
  const std::size_t width = panel.width();
  std::vector<double> unit(width, 1), sums(3 * width);
  double* largest = sums.data() + 2 * width;
  // Where the squares would leave the range of double precision, the columns are summed again in other units.
  for (bool again = true; std::exchange(again, false);) {
    for (int j = 0; j < panel.width(); ++j) {
      const Norms local = localSums(panel, j, 1 / unit[j]);
      std::tie(sums[j], sums[width + j], largest[j]) = std::tie(local.one, local.two, local.max);
    }
    team.sumAndMax(sums.data(), 2 * width, 3 * width);
    for (int j = 0; j < panel.width(); ++j) {
      if (unit[j] != 1 || largest[j] == 0 || (largest[j] > 1e-100 && largest[j] < 1e100)) continue;
      unit[j] = largest[j] > 1 ? 0x1p600 : 0x1p-600;
      again = true;
    }
  }

  std::vector<Norms> norms;
  for (std::size_t j = 0; j < width; ++j) {
    const double max = unit[j] * largest[j];
    norms.push_back(std::isfinite(max) ? Norms{unit[j] * sums[j], unit[j] * std::sqrt(sums[width + j]), max}
                                       : Norms{max, max, max});
  }
  return norms;
}

}  // namespace Cimmino::detail
