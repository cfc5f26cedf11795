#include "Cimmino/multigrid/Coarsening.hpp"

#include <limits>

namespace Cimmino::detail {

CoarsestSolver::CoarsestSolver(const Level& level, const std::vector<double>& mass, bool columnsSumToZero)
    : factors_(level.rows(), level.rows()), rowScale_(level.pivots()), work_(level.rows()) {
  const int n = level.rows();
  Dense& a = factors_;
  std::vector<double> rowSum(n), uncancelled(n);
  for (int i = 0; i < n; ++i) {
    rowSum[i] = level.rowSum(i);
    uncancelled[i] = std::abs(rowSum[i]);
    level.forRow(i, [&](int j, double value) { a(i, j) = value; });
  }
  const double totalMass = std::accumulate(mass.begin(), mass.end(), 0.0);
  for (int k = 0; k < n; ++k) {
    double pivot = rowSum[k];
    for (int j = k + 1; j < n; ++j) pivot -= a(k, j);
    const bool isNegative = !(pivot > -nullPivot * totalMass);
    isIndefinite_ = isIndefinite_ || isNegative;
    isSingular_ = isSingular_ || pivot == 0;
    // Where only the columns sum to zero, row sums of both signs cancel, and leave their rounding errors.
    const double rounding =
        (columnsSumToZero ? 16 : 0) * std::numeric_limits<float>::epsilon() * uncancelled[k];
    a(k, k) = pivot > rounding || isNegative ? 1 / pivot : 0;
    for (int i = k + 1; i < n; ++i) {
      a(i, k) *= a(k, k);
      rowSum[i] -= a(i, k) * rowSum[k];
      uncancelled[i] += std::abs(a(i, k)) * uncancelled[k];
    }
    for (int j = k + 1; j < n; ++j) {
      const double above = a(k, j);
      for (int i = k + 1; i < n && above != 0; ++i) a(i, j) -= a(i, k) * above;
    }
  }
}

void CoarsestSolver::solve(const float* r, float* x) {
  std::transform(rowScale_.begin(), rowScale_.end(), r, work_.begin(), std::multiplies<>());
  solve(work_.data());
  std::transform(work_.begin(), work_.end(), x, [](double y) { return static_cast<float>(y); });
}

void CoarsestSolver::solve(double* y) const {
  const int n = factors_.rows();
  const auto eliminate = [&](int k, int first, int last) {
    const double known = y[k];
    for (int i = first; i < last; ++i) y[i] -= factors_(i, k) * known;
  };
  for (int k = 0; k < n; ++k) eliminate(k, k + 1, n);
  for (int k = n - 1; k >= 0; --k) {
    y[k] *= factors_(k, k);
    eliminate(k, 0, k);
  }
}

void CoarsestSolver::solveTransposed(double* y) const {
  const int n = factors_.rows();
  const auto gather = [&](int k, int first, int last) {
    for (int i = first; i < last; ++i) y[k] -= factors_(i, k) * y[i];
  };
  for (int k = 0; k < n; ++k) {
    gather(k, 0, k);
    y[k] *= factors_(k, k);
  }
  for (int k = n - 1; k >= 0; --k) gather(k, k + 1, n);
}

}  // namespace Cimmino::detail
