#include "Cimmino/multigrid/Coarsening.hpp"

namespace Cimmino::detail {

CoarsestSolver::CoarsestSolver(const Level& level, const std::vector<double>& mass)
    : factors_(level.rows(), level.rows()), rowScale_(level.pivots()), work_(level.rows()) {
  const int n = level.rows();
  Dense& a = factors_;
  std::vector<double> rowSum(n);
  for (int i = 0; i < n; ++i) {
    rowSum[i] = level.rowSum(i);
    level.forRow(i, [&](int j, double value) { a(i, j) = value; });
  }
  const double totalMass = std::accumulate(mass.begin(), mass.end(), 0.0);
  for (int k = 0; k < n; ++k) {
    double pivot = rowSum[k];
    for (int j = k + 1; j < n; ++j) pivot -= a(k, j);
    const bool isNegative = !(pivot > -nullPivot * totalMass);
    isIndefinite_ = isIndefinite_ || isNegative;
    isSingular_ = isSingular_ || pivot == 0;
    a(k, k) = pivot > 0 || isNegative ? 1 / pivot : 0;
    for (int i = k + 1; i < n; ++i) {
      a(i, k) *= a(k, k);
      rowSum[i] -= a(i, k) * rowSum[k];
    }
    for (int j = k + 1; j < n; ++j) {
      const double above = a(k, j);
      for (int i = k + 1; i < n && above != 0; ++i) a(i, j) -= a(i, k) * above;
    }
  }
}

void CoarsestSolver::solve(const float* r, float* x) {
  const int n = factors_.rows();
  double* y = work_.data();
  for (int i = 0; i < n; ++i) y[i] = rowScale_[i] * r[i];
  const auto eliminate = [&](int k, int first, int last) {
    const double* column = &factors_(0, k);
    const double known = y[k];
    for (int i = first; i < last; ++i) y[i] -= column[i] * known;
  };
  for (int k = 0; k < n; ++k) eliminate(k, k + 1, n);
  for (int k = n - 1; k >= 0; --k) {
    y[k] *= factors_(k, k);
    x[k] = static_cast<float>(y[k]);
    eliminate(k, 0, k);
  }
}

}  // namespace Cimmino::detail
