#include "Cimmino/scaling/Scaling.hpp"

#include <array>
#include <cmath>

#include "Cimmino/linalg/Kernels.hpp"

namespace Cimmino::detail {
namespace {

/// The norms of the rows and local columns of `diag(r) A diag(c)`, in one pass over A.
template <class Combine>
void measure(const Csr& a, const Scaling& scaling, Combine combine, double* rowNorm, double* columnNorm) {
  const int* index = a.index.data();
  const double* value = a.value.data();
  const double* c = scaling.columns.data();
  const std::size_t last = a.entries() - 1;
  for (int i = 0; i < a.rows(); ++i) {
    const double rowFactor = scaling.rows[i];
    double norm = 0;
    for (std::size_t k = a.start[i], end = a.start[i + 1]; k < end; ++k) {
      const int later = index[std::min(k + Csr::prefetchDistance, last)];
      __builtin_prefetch(c + later);
      __builtin_prefetch(columnNorm + later);
      const double magnitude = std::abs(value[k]) * rowFactor * c[index[k]];
      norm = combine(norm, magnitude);
      columnNorm[index[k]] = combine(columnNorm[index[k]], magnitude);
    }
    rowNorm[i] = norm;
  }
}

/// Divides each factor by the square root of its norm. Returns how many norms have not settled.
CIMMINO_KERNEL Id rescale(std::vector<double>& factors, const std::vector<double>& norms, double settled) {
  const auto overRun = [&](int first, int last) {
    double* __restrict factor = factors.data();
    const double* __restrict norm = norms.data();
    Id unsettled = 0;
    for (int i = first; i < last; ++i) {
      const double size = norm[i] + static_cast<int>(norm[i] == 0);  // A branch would keep the loop scalar.
      factor[i] /= std::sqrt(size);
      unsettled += std::abs(size - 1) > settled ? 1 : 0;
    }
    return unsettled;
  };
  return reduceRuns(count(factors), overRun, add);
}

/// Ruiz's iteration, in the infinity norm (`larger`) or the 1-norm (`add`).
template <class Combine>
void equilibrate(const Matrix& matrix, Combine combine, int sweeps, double settled, Scaling& scaling) {
  std::vector<double> rowNorm(scaling.rows.size());
  std::vector<double> columnNorm(scaling.columns.size());
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    std::fill(columnNorm.begin(), columnNorm.end(), 0.0);
    measure(matrix.local(), scaling, combine, rowNorm.data(), columnNorm.data());
    matrix.combineGhosts(columnNorm, combine);
    const Id unsettled =
        rescale(scaling.rows, rowNorm, settled) + rescale(scaling.columns, columnNorm, settled);
    if (!matrix.team().any(unsettled > 0)) return;
  }
}

/// Gives each row the 1-norm 1, and returns the 1-norms that the local columns then have.
std::vector<double> columnSumsWithUnitRows(const Matrix& matrix, Scaling& scaling) {
  const Csr& a = matrix.local();
  std::vector<double> sums(matrix.localColumns());
  const double* c = scaling.columns.data();
  for (int i = 0; i < a.rows(); ++i) {
    double sum = 0;
    a.forRow(i, c,
             [&, factor = scaling.rows[i]](int j, double value) { sum += std::abs(value) * factor * c[j]; });
    const double factor = scaling.rows[i] /= sum == 0 ? 1 : sum;
    a.forRow(i, sums.data(), [&](int j, double value) { sums[j] += std::abs(value) * factor * c[j]; });
  }
  matrix.combineGhosts(sums, add);
  return sums;
}

/// Sinkhorn and Knopp's iteration in the 1-norm. Near the limit one sweep gains as much as four of Ruiz's.
void balanceSums(const Matrix& matrix, int sweeps, double settled, Scaling& scaling) {
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    const std::vector<double> sums = columnSumsWithUnitRows(matrix, scaling);
    Id unsettled = 0;
    for (int c = 0; c < count(sums); ++c) {
      const double size = sums[c] == 0 ? 1 : sums[c];
      scaling.columns[c] /= size;
      unsettled += std::abs(size - 1) > settled ? 1 : 0;
    }
    if (!matrix.team().any(unsettled > 0)) return;
  }
}

/// The standard deviation of the decimal logarithms of the first `n` norms, over all ranks.
double spread(const Team& team, const std::vector<double>& norms, int n) {
  std::array<double, 3> sums{static_cast<double>(n), 0, 0};
  for (int i = 0; i < n; ++i) {
    const double decades = norms[i] > 0 ? 0.30103 * std::ilogb(norms[i]) : 0;
    sums[1] += decades;
    sums[2] += decades * decades;
  }
  team.reduce(sums.data(), sums.size(), MPI_SUM);
  return std::sqrt(std::max(0.0, sums[2] / sums[0] - sums[1] * sums[1] / (sums[0] * sums[0])));
}

/// Brings the geometric mean of each column, and then of each row, to 1.
void balanceLogarithms(const Matrix& matrix, Scaling& scaling) {
  constexpr int sweeps = 10;
  const Csr& a = matrix.local();
  std::vector<double> logs(a.entries()), ofRow(a.rows()), ofColumn(matrix.localColumns()),
      length(ofColumn.size());
  const auto forNonzeros = [&](auto visit) {
    for (int i = 0; i < a.rows(); ++i) {
      for (std::size_t k = a.start[i]; k < a.start[i + 1]; ++k) {
        if (a.value[k] != 0) visit(i, a.index[k], logs[k]);
      }
    }
  };
  std::transform(a.value.begin(), a.value.end(), logs.begin(),
                 [](double x) { return x != 0 ? std::log(std::abs(x)) : 0; });
  std::vector<double> rowLength(a.rows());
  forNonzeros([&](int i, int c, double& log) {
    log += std::log(scaling.rows[i]);
    ++rowLength[i];
    ++length[c];
  });
  matrix.combineGhosts(length, add);
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    std::fill(ofColumn.begin(), ofColumn.end(), 0.0);
    forNonzeros([&](int i, int c, double log) { ofColumn[c] -= (log + ofRow[i]) / length[c]; });
    matrix.combineGhosts(ofColumn, add);
    std::fill(ofRow.begin(), ofRow.end(), 0.0);
    forNonzeros([&](int i, int c, double log) { ofRow[i] -= (log + ofColumn[c]) / rowLength[i]; });
  }
  forEach(a.rows(), [&](int i) { scaling.rows[i] *= std::exp(ofRow[i]); });
  forEach(count(ofColumn), [&](int c) { scaling.columns[c] = std::exp(ofColumn[c]); });
}

/// Sets the rows' factors so that each row's largest entry is 1, with the columns' factors as they are.
void normalizeRows(const Csr& a, Scaling& scaling) {
  forEach(a.rows(), [&](int i) {
    double largest = 0;
    a.forRow(i,
             [&](int c, double value) { largest = std::max(largest, std::abs(value) * scaling.columns[c]); });
    scaling.rows[i] = largest > 0 ? 1 / largest : 1;
  });
}

std::vector<double> largestInColumns(const Matrix& matrix, const Scaling& scaling) {
  std::vector<double> rowNorm(scaling.rows.size()), columnNorm(scaling.columns.size());
  measure(matrix.local(), scaling, larger, rowNorm.data(), columnNorm.data());
  matrix.combineGhosts(columnNorm, larger);
  return columnNorm;
}

/// The sum of the squared binary exponents of the scaled entries.
double unevenness(const Matrix& matrix, const Scaling& scaling) {
  double sum = 0;
  for (int i = 0; i < matrix.rows().local(); ++i) {
    matrix.local().forRow(i, [&](int c, double value) {
      const double exponent = value != 0 ? std::logb(value * scaling.rows[i] * scaling.columns[c]) : 0;
      sum += exponent * exponent;
    });
  }
  return matrix.team().sum(sum);
}

/// Whether the first `n` norms lie decades apart.
bool areFarApart(const Team& team, const std::vector<double>& norms, int n) {
  constexpr double extremeDecades = 3;
  return spread(team, norms, n) >= extremeDecades;
}

/// Ruiz's first sweep moves half of any imbalance among the rows onto the columns, and the later ones cannot
/// undo many decades of that. So the rows go first. Columns that are graded steadily along a mesh look like
/// graded rows, so the other order is tried too, unless the scaling is the published one. Returns whether it
/// was taken.
bool normalizeRowsOrColumnsFirst(const Matrix& matrix, bool mayStartWithColumns, Scaling& scaling) {
  constexpr double clearlyBetter = 4;
  normalizeRows(matrix.local(), scaling);
  if (!mayStartWithColumns || !areFarApart(matrix.team(), scaling.rows, matrix.rows().local())) return false;
  Scaling other{std::vector<double>(scaling.rows.size(), 1), scaling.columns};
  other.columns = largestInColumns(matrix, other);
  for (double& factor : other.columns) factor = std::isnormal(factor) ? 1 / factor : 1;
  normalizeRows(matrix.local(), other);
  if (!(clearlyBetter * unevenness(matrix, other) < unevenness(matrix, scaling))) return false;
  scaling = std::move(other);
  return true;
}

/// The size of each row's diagonal entry, or nothing unless rows and columns are laid out alike. In the real
/// form of a complex matrix it is that of the larger part.
std::optional<std::vector<double>> diagonalSizes(const Matrix& matrix, bool pairs) {
  if (matrix.team().any(matrix.rows().local() != matrix.columns().local())) return std::nullopt;
  std::vector<double> sizes = matrix.diagonal();
  for (int i = 0; i < count(sizes); ++i) {
    sizes[i] = std::abs(sizes[i]);
    if (!pairs) continue;
    matrix.local().forRow(i, [&](int c, double value) {
      sizes[i] = c == (i ^ 1) ? larger(sizes[i], std::abs(value)) : sizes[i];
    });
  }
  return sizes;
}

/// The phases bring out a strong entry in each row and column. A quick scaling ends as soon as the diagonal
/// is one.
void equilibrateInPhases(const Matrix& matrix, const ScalingOptions& options, Scaling& scaling) {
  const bool isQuick = options.effort == ScalingEffort::Quick;
  const auto diagonal = isQuick ? diagonalSizes(matrix, options.pairs) : std::nullopt;
  const auto shareBelow = [&](double least) {
    if (!diagonal) return 1.0;
    Id weak = 0;
    for (int i = 0; i < count(*diagonal); ++i)
      weak += (*diagonal)[i] * scaling.rows[i] * scaling.columns[i] > least ? 0 : 1;
    return static_cast<double>(matrix.team().sum(weak)) / static_cast<double>(matrix.rows().global());
  };
  const bool startedWithColumns = normalizeRowsOrColumnsFirst(matrix, options.settled >= 0.1, scaling);
  if (shareBelow(0.5) == 0) return;
  // If the columns are decades apart now, the rows' factors have followed their few largest.
  if (!startedWithColumns &&
      areFarApart(matrix.team(), largestInColumns(matrix, scaling), matrix.columns().local()))
    balanceLogarithms(matrix, scaling);
  equilibrate(matrix, larger, 10, options.settled, scaling);
  constexpr double few = 0.05;
  if (shareBelow(0.1) < few) return;
  if (options.type == ScalingType::Equilibrate) {
    isQuick ? balanceSums(matrix, 5, options.settled, scaling)
            : equilibrate(matrix, add, 20, options.settled, scaling);
  }
  equilibrate(matrix, larger, 20, options.settled, scaling);
}

/// Applies the factors, with the rows' chosen for unit 2-norm. Returns the largest 1-norm among the rows.
double applyWithUnitRows(Matrix& matrix, Scaling& scaling, int first, int last) {
  const Csr& a = matrix.local();
  double* value = matrix.values().data();
  double infinityNorm = 0;
  for (int i = first; i < last; ++i) {
    double *const begin = value + a.start[i], *const end = value + a.start[i + 1];
    const int* column = a.index.data() + a.start[i];
    double squares = 0, sum = 0;
    for (double* entry = begin; entry < end; ++entry) {
      *entry = *entry * scaling.rows[i] * scaling.columns[*column++];
      squares += *entry * *entry;
      sum += std::abs(*entry);
    }
    if (sum == 0 && std::isfinite(scaling.rows[i])) continue;
    constexpr double leastSafe = 1e-200;
    const bool isInRange = squares > leastSafe && squares < 1 / leastSafe;
    const auto hypot = [](double length, double entry) { return std::hypot(length, entry); };
    const double factor = 1 / (isInRange ? std::sqrt(squares) : std::accumulate(begin, end, 0.0, hypot));
    sum = 0;
    for (double* entry = begin; entry < end; ++entry) sum += std::abs(*entry *= factor);
    scaling.rows[i] *= factor;
    infinityNorm = std::max(infinityNorm, std::isfinite(sum) && sum > 0 ? sum : HUGE_VAL);
  }
  return infinityNorm;
}

Scaling applied(Matrix& matrix, Scaling scaling) {
  scaling.infinityNorm = reduceRuns(
      matrix.rows().local(),
      [&](int first, int last) { return applyWithUnitRows(matrix, scaling, first, last); }, larger);
  scaling.columns.resize(matrix.columns().local());
  scaling.infinityNorm = matrix.team().max(scaling.infinityNorm);
  if (std::isinf(scaling.infinityNorm)) {
    throw InputError("the matrix's entries are too large or too small to be scaled in double precision");
  }
  return scaling;
}

}  // namespace

Scaling scale(Matrix& matrix, const ScalingOptions& options) {
  Scaling scaling{std::vector<double>(matrix.rows().local(), 1),
                  std::vector<double>(matrix.localColumns(), 1)};
  if (options.type != ScalingType::RowsOnly) equilibrateInPhases(matrix, options, scaling);
  return applied(matrix, std::move(scaling));
}

KeptScaling::KeptScaling(const Matrix& scaled, Scaling scaling) : scaling_(std::move(scaling)) {
  scaled.fillGhosts(scaling_.columns);
  Scaling none{std::vector<double>(scaling_.rows.size(), 1), std::vector<double>(scaling_.columns.size(), 1)};
  sums_ = columnSumsWithUnitRows(scaled, none);
}

std::optional<Scaling> KeptScaling::applyTo(Matrix& matrix) const {
  // The sums cannot see a slow grading along a mesh, so the rows must not have moved by decades either.
  constexpr double inSums = 2, inRows = 1e3;
  const auto areNear = [](const std::vector<double>& a, const std::vector<double>& b, double factor) {
    return std::equal(a.begin(), a.end(), b.begin(),
                      [=](double p, double q) { return p <= factor * q && q <= factor * p; });
  };
  Scaling scaling = scaling_;
  const std::vector<double> sums = columnSumsWithUnitRows(matrix, scaling);
  if (matrix.team().any(!areNear(sums, sums_, inSums) || !areNear(scaling.rows, scaling_.rows, inRows)))
    return std::nullopt;
  return applied(matrix, std::move(scaling));
}

}  // namespace Cimmino::detail
