#include "Cimmino/scaling/Scaling.hpp"

#include <array>
#include <cmath>

#include "Cimmino/core/Kernels.hpp"

namespace Cimmino::detail {
namespace {

/// A phase has settled when every row and column norm is this close to 1.
constexpr double settled = 1e-2;

/// The norms of the rows and local columns of `diag(r) A diag(c)`, in one pass over A.
template <class Combine>
void measure(const Csr& a, const Scaling& scaling, Combine combine, double* rowNorm, double* columnNorm) {
  forEach(a.rows(), [=, start = a.start.data(), index = a.index.data(), value = a.value.data(),
                     r = scaling.rows.data(), c = scaling.columns.data()](int i) {
    const double rowFactor = r[i];
    double norm = 0;
    for (std::size_t k = start[i], end = start[i + 1]; k < end; ++k) {
      const double magnitude = std::abs(value[k]) * rowFactor * c[index[k]];
      norm = combine(norm, magnitude);
      columnNorm[index[k]] = combine(columnNorm[index[k]], magnitude);
    }
    rowNorm[i] = norm;
  });
}

/// Divides each factor by the square root of its norm. Returns how many norms have not settled.
CIMMINO_KERNEL Id rescale(std::vector<double>& factors, const std::vector<double>& norms) {
  constexpr int chunk = 4096;

  Id unsettled = 0;
  forEach(divideUp(count(factors), chunk), [&](int c) {
    double* __restrict factor = factors.data();
    const double* __restrict norm = norms.data();
    for (int i = c * chunk, end = std::min(count(factors) - chunk, i) + chunk; i < end; ++i) {
      factor[i] /= std::sqrt(norm[i]);
      unsettled += std::abs(norm[i] - 1) > settled ? 1 : 0;
    }
  });
  return unsettled;
}

/// Ruiz's iteration, in the infinity norm (`larger`) or the 1-norm (`add`).
template <class Combine>
void equilibrate(const Matrix& matrix, Combine combine, int sweeps, Scaling& scaling) {
  std::vector<double> rowNorm(scaling.rows.size());
  std::vector<double> columnNorm(scaling.columns.size());
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    std::fill(columnNorm.begin(), columnNorm.end(), 0.0);
    measure(matrix.local(), scaling, combine, rowNorm.data(), columnNorm.data());
    matrix.combineGhosts(columnNorm, combine);
    const Id unsettled = rescale(scaling.rows, rowNorm) + rescale(scaling.columns, columnNorm);
    if (!matrix.team().any(unsettled > 0)) return;
  }
}

/// The standard deviation of the decimal logarithms of the first `n` norms, over all ranks.
double spread(const Team& team, const std::vector<double>& norms, int n) {
  std::array<double, 3> sums{static_cast<double>(n), 0, 0};
  forEach(n, [&](int i) {
    const double decades = 0.30103 * std::ilogb(norms[i]);
    sums[1] += decades;
    sums[2] += decades * decades;
  });
  team.reduce(sums.data(), sums.size(), MPI_SUM);
  return std::sqrt(std::max(0.0, sums[2] / sums[0] - sums[1] * sums[1] / (sums[0] * sums[0])));
}

/// Ruiz's first sweep moves half of any imbalance among the rows onto the columns, and the reverse, and the
/// later ones cannot undo many decades of that. So an extreme imbalance is first removed on its own side.
void removeExtremeImbalance(const Matrix& matrix, Scaling& scaling) {
  constexpr double extreme = 5;
  std::vector<double> rowNorm(scaling.rows.size());
  std::vector<double> columnNorm(scaling.columns.size());
  measure(matrix.local(), scaling, larger, rowNorm.data(), columnNorm.data());
  matrix.combineGhosts(columnNorm, larger);
  const double ofRows = spread(matrix.team(), rowNorm, matrix.rows().local());
  const double ofColumns = spread(matrix.team(), columnNorm, matrix.columns().local());
  if (std::max(ofRows, ofColumns) < extreme) return;
  const std::vector<double>& norms = ofRows >= ofColumns ? rowNorm : columnNorm;
  std::vector<double>& factors = ofRows >= ofColumns ? scaling.rows : scaling.columns;
  forEach(count(norms), [&](int i) { factors[i] = 1 / norms[i]; });
}

/// Applies the factors, with the rows' chosen for unit 2-norm.
void applyWithUnitRows(Matrix& matrix, Scaling& scaling) {
  const Csr& a = matrix.local();
  double* value = matrix.values().data();
  forEach(a.rows(), [&](int i) {
    // Dividing by the largest entry first keeps the squares in range.
    double largest = 0;
    for (std::size_t k = a.start[i]; k < a.start[i + 1]; ++k) {
      value[k] = value[k] * scaling.rows[i] * scaling.columns[a.index[k]];
      largest = std::max(largest, std::abs(value[k]));
    }
    double squares = 0;
    a.forRow(i, [&](int /*column*/, double entry) { squares += (entry / largest) * (entry / largest); });
    const double factor = 1 / (largest * std::sqrt(squares));
    double sum = 0;
    for (std::size_t k = a.start[i]; k < a.start[i + 1]; ++k) sum += std::abs(value[k] *= factor);
    scaling.rows[i] *= factor;
    scaling.infinityNorm = std::max(scaling.infinityNorm, std::isfinite(sum) ? sum : HUGE_VAL);
  });
}

}  // namespace

Scaling scale(Matrix& matrix, ScalingType type) {
  Scaling scaling{std::vector<double>(matrix.rows().local(), 1),
                  std::vector<double>(matrix.localColumns(), 1)};
  if (type != ScalingType::RowsOnly) {
    removeExtremeImbalance(matrix, scaling);
    equilibrate(matrix, larger, 10, scaling);
    if (type == ScalingType::Equilibrate) equilibrate(matrix, add, 20, scaling);
    equilibrate(matrix, larger, 20, scaling);
  }
  applyWithUnitRows(matrix, scaling);
  scaling.columns.resize(matrix.columns().local());
  scaling.infinityNorm = matrix.team().max(scaling.infinityNorm);
  if (std::isinf(scaling.infinityNorm)) {
    throw InputError("the matrix's entries are too large or too small to be scaled in double precision");
  }
  return scaling;
}

}  // namespace Cimmino::detail
