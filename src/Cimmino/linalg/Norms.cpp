#include "Cimmino/linalg/Norms.hpp"

#include <cmath>

namespace Cimmino::detail {

double ratio(double a, double b) {
  if (a == 0) return 0;
  return std::isfinite(a) && std::isfinite(b) && b > 0 ? a / b : HUGE_VAL;
}

std::vector<Norms> columnNorms(const Team& team, const Panel& panel) {
  const std::size_t width = panel.width();
  std::vector<double> largest(width);
  for (int j = 0; j < panel.width(); ++j) {
    double most = 0;
    double poison = 0;  // Not a number unless all are finite.
    for (int i = 0; i < panel.rows(); ++i) {
      most = std::max(most, std::abs(panel(i, j)));
      poison += 0 * panel(i, j);
    }
    largest[j] = poison == 0 ? most : HUGE_VAL;
  }
  team.reduce(largest.data(), width, MPI_MAX);
  std::vector<double> sums(2 * width);
  for (int j = 0; j < panel.width(); ++j) {
    double one = 0;
    double squares = 0;
    for (int i = 0; i < panel.rows(); ++i) {
      const double share = std::abs(panel(i, j)) / largest[j];
      one += share;
      squares += share * share;
    }
    sums[j] = one;
    sums[width + j] = squares;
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

}  // namespace Cimmino::detail
