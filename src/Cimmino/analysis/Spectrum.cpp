#include "Cimmino/analysis/Study.hpp"

#include <cmath>

#include "Cimmino/iteration/IterationMethod.hpp"

namespace Cimmino::detail {

double Spectrum::condition() const { return smallest > 0 ? largest / smallest : HUGE_VAL; }

double Spectrum::iterationBound(double reduction) const {
  // |e_t| <= 2 ((sqrt(kappa) - 1) / (sqrt(kappa) + 1))^t |e_0|
  return std::max(1.0, std::ceil(std::log(2 / reduction) / std::log1p(2 / (std::sqrt(condition()) - 1))));
}

Spectrum denseSpectrum(Inverse& inverse, const PanelMap& h) {
  constexpr int width = 32;
  const DistributedBlocks& system = inverse.system();
  const Team& team = system.team();
  const int n = static_cast<int>(system.size());
  const std::vector<Id> rowAt = team.gather(system.columnIds()).items;
  Dense dense(count(rowAt), count(rowAt));
  Panel x = system.columnPanel(width);
  Panel y = system.columnPanel(width);
  inverse.reserve(width);
  for (int first = 0; first < n; first += width) {
    for (int i = 0; i < x.rows(); ++i) {
      for (int j = 0; j < width; ++j) x(i, j) = system.columnIds()[i] == first + j ? 1 : 0;
    }
    h(x, y);
    inverse.throwIfFailed();
    const std::vector<double> rows = team.gather(std::vector<double>(y.row(0), y.row(y.rows()))).items;
    for (std::size_t k = 0; k < rows.size(); ++k) {
      const int column = first + static_cast<int>(k % width);
      if (column < n) dense(static_cast<int>(rowAt[k / width]), column) = rows[k];
    }
  }
  Spectrum spectrum;
  spectrum.eigenvalues = symmetricEigenvalues(dense, false);
  spectrum.smallest = team.sum(team.isRoot() ? spectrum.eigenvalues.front() : 0);
  spectrum.largest = team.sum(team.isRoot() ? spectrum.eigenvalues.back() : 0);
  return spectrum;
}

Spectrum extremeSpectrum(Inverse& inverse, const PanelMap& h, int maximumSteps) {
  const Extremes found = extremeEigenvalues(inverse, h, maximumSteps, 1e-3);
  return {found.smallest, found.largest, {}, found.steps, found.converged};
}

}  // namespace Cimmino::detail
