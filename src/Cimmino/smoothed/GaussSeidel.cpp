#include "Cimmino/smoothed/GaussSeidel.hpp"

#include <cmath>

#include "Cimmino/linalg/Lanes.hpp"
#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {
namespace {

/// By Gauss and Jordan's elimination. False unless the block is positive definite.
template <class N>
bool invertDefinite(double* a, N n) {
  for (int k = 0; k < n; ++k) {
    if (!(a[k * n + k] > 0)) return false;
    const double inverse = 1 / std::exchange(a[k * n + k], 1);
    for (int j = 0; j < n; ++j) a[k * n + j] *= inverse;
    for (int i = 0; i < n; ++i) {
      const double factor = i == k ? 0 : std::exchange(a[i * n + k], 0);
      for (int j = 0; j < n && i != k; ++j) a[i * n + j] -= factor * a[k * n + j];
    }
  }
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < i; ++j) a[i * n + j] = a[j * n + i];
  }
  return true;
}

/// Visits a row's blocks. A sweep that takes the rows backward takes their blocks backward too, as the
/// processor prefetches only a steady stream.
template <bool Backward, class N, class Visit>
void forBlocks(const BlockRow<float>& row, N n, Visit visit) {
  for (std::ptrdiff_t l = 0; l < row.length; ++l) {
    const std::ptrdiff_t k = Backward ? row.length - 1 - l : l;
    constexpr int inCacheLine = 16;
    for (int at = 0; at < n * n; at += inCacheLine) prefetchAhead<Backward>(row.value + k * n * n + at);
    prefetchAhead<Backward>(row.index + k);
    visit(row.value + k * n * n, std::ptrdiff_t{row.index[k]} * n);
  }
}

/// `sum = row . x`
template <bool Backward = false, class N, class V>
void gather(const BlockRow<float>& row, N n, const V* x, V* sum) {
  // A sum for each entry of a block keeps the additions from waiting for each other.
  V parts[mostInBlock * mostInBlock];
  std::fill_n(parts, n * n, V{});
  forBlocks<Backward>(row, n, [&](const float* block, std::ptrdiff_t at) {
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j < n; ++j) parts[i * n + j] += double{block[i * n + j]} * x[at + j];
    }
  });
  for (int i = 0; i < n; ++i) sum[i] = std::accumulate(parts + i * n + 1, parts + (i + 1) * n, parts[i * n]);
}

/// `t += row^T v`
template <bool Backward = false, class N, class V>
void scatter(const BlockRow<float>& row, N n, const V* v, V* t) {
  forBlocks<Backward>(row, n, [&](const float* block, std::ptrdiff_t at) {
    addBlockProduct(v, block, Fixed<1>(), n, n, t + at);
  });
}

/// `x = inverse (t - sum)`, and `sum = -x`.
template <class N, class V>
void solveNode(const double* inverse, N n, const V* t, V* sum, V* x) {
  V rest[mostInBlock];
  for (int c = 0; c < n; ++c) rest[c] = std::exchange(sum[c], V{}) - t[c];
  addBlockProduct(inverse, rest, n, n, Fixed<1>(), sum);
  for (int c = 0; c < n; ++c) x[c] = -sum[c];
}

}  // namespace

GaussSeidel::GaussSeidel(const NodeMatrix& a, bool standsAlone)
    : nodes_(a.nodes), standsAlone_(standsAlone), lower_{a.size, a.size}, outside_{a.size, a.size} {
  // Blocks that are partly empty make the count too low. Memory that is reserved and not used costs nothing.
  lower_.reserve(a.blocks);
  lower_.start.reserve(nodes_.own() + 1);
  inverses_.reserve(static_cast<std::size_t>(nodes_.own()) * a.size * a.size);
  nodes_.halo.reserve(a.size * mostColumns * sizeof(double));
}

CIMMINO_KERNEL bool GaussSeidel::addRow(const BlockRow<double>& row) {
  const int i = lower_.rows(), own = nodes_.own();
  bool isDefinite = false;
  withSize(size(), [&](auto n) {
    inverses_.resize(inverses_.size() + n * n);
    double* diagonal = &inverses_[inverses_.size() - n * n];
    double outsideSum = 0;
    int neighbour = -1;
    bool isAtCorner = false;
    for (int k = 0; k < row.length; ++k) {
      const int j = row.index[k];
      const double* block = row.value + k * n * n;
      if (j < i) lower_.append(j, block, n * n);
      if (j == i) std::copy_n(block, n * n, diagonal);
      if (j < own) continue;
      outside_.append(j, block, n * n);
      outsideSum += std::sqrt(squaresOf(block, n * n));
      const int owner = nodes_.layout.ownerOf(nodes_.idOf(j));
      isAtCorner = isAtCorner || (neighbour >= 0 && neighbour != owner && !standsAlone_);
      neighbour = owner;
    }
    lower_.endRow();
    // The ranks sweep at the same time. Two cannot overshoot together, but three can, so where they meet a
    // larger diagonal damps the step (Baker, Falgout, Kolev and Yang, 2011).
    const double damping = isAtCorner ? static_cast<float>(outsideSum / 2 / std::sqrt(+n)) : 0;
    if (isAtCorner) {
      double block[mostInBlock * mostInBlock] = {};
      for (int c = 0; c < n; ++c) block[c * n + c] = -damping;
      outside_.append(i, block, n * n);
    }
    if (neighbour >= 0) {
      outside_.endRow();
      outsideRows_.push_back(i);
    }
    for (int c = 0; c < n; ++c) diagonal[c * n + c] += damping + diagonalShift;
    isDefinite = invertDefinite(diagonal, n);
    outsideNorm_ = std::max(outsideNorm_, outsideSum * std::sqrt(squaresOf(diagonal, n * n)));
  });
  return isDefinite;
}

void GaussSeidel::finish() { outsideNorm_ = nodes_.team().max(outsideNorm_); }

// With A = L + D + L^T, both sweeps keep `t = r - L^T x` by scattering each new x along its row of L.

template <bool FromZero, class V>
CIMMINO_KERNEL void GaussSeidel::sweepBackward(V* t, V* x) const {
  withSize(size(), [&](auto n) {
    for (int i = nodes_.own() - 1; i >= 0; --i) {
      const BlockRow<float> row = lower_.row(i);
      V sum[mostInBlock];
      gather<true>({FromZero ? 0 : row.length, row.index, row.value}, n, x, sum);
      solveNode(inverseDiagonal(i), n, t + i * n, sum, x + i * n);
      scatter<true>(row, n, sum, t);
    }
  });
}

template <bool LeavesResidual, class V>
CIMMINO_KERNEL void GaussSeidel::sweepForward(const V* r, V* t, V* x) const {
  withSize(size(), [&](auto n) {
    for (int i = 0, own = nodes_.own(); i < own; ++i) {
      const BlockRow<float> row = lower_.row(i);
      V sum[mostInBlock];
      gather(row, n, x, sum);
      solveNode(inverseDiagonal(i), n, t + i * n, sum, x + i * n);
      if (!LeavesResidual) continue;
      // Now `(L + D) x = t`, so the residual is `r - t - L^T x`.
      for (int c = i * n; c < (i + 1) * n; ++c) t[c] = r[c] - t[c];
      scatter(row, n, sum, t);
    }
  });
}

template <class V>
void GaussSeidel::subtractOutside(V* x, V* t, double factor) const {
  nodes_.halo.importFrom(x, x + nodes_.own() * size(), size());
  withSize(size(), [&](auto n) {
    for (int k = 0; k < outside_.rows(); ++k) {
      V sum[mostInBlock];
      gather(outside_.row(k), n, x, sum);
      for (int c = 0; c < n; ++c) t[outsideRows_[k] * n + c] -= factor * sum[c];
    }
  });
}

void GaussSeidel::relax(int columns, const double* r, double* x, double* work) const {
  // The step is short enough to keep `D - damping G` definite, and so the whole map.
  constexpr double most = 0.8, margin = 0.95;
  const double damping = most / std::max(1.0, most * outsideNorm_ / margin);
  const auto sweep = [&](const auto* given, auto* y, auto* t) {
    std::copy_n(given, nodes_.own() * size(), t);
    sweepBackward<true>(t, y);
    if (standsAlone_) subtractOutside(y, t, damping);
    sweepForward<false>(given, t, y);
  };
  withColumns(columns, sweep, r, x, work);
}

void GaussSeidel::presmooth(int columns, const double* r, double* x, double* work, bool fromZero) const {
  const auto sweep = [&](const auto* given, auto* y, auto* t) {
    std::copy_n(given, nodes_.own() * size(), t);
    if (!fromZero) subtractOutside(y, t);
    fromZero ? sweepBackward<true>(t, y) : sweepBackward<false>(t, y);
    sweepForward<true>(given, t, y);
    subtractOutside(y, t);
  };
  withColumns(columns, sweep, r, x, work);
}

void GaussSeidel::postsmooth(int columns, const double* r, double* x, double* work) const {
  const auto sweep = [&](const auto* given, auto* y, auto* t) {
    std::copy_n(given, nodes_.own() * size(), t);
    subtractOutside(y, t);
    sweepBackward<false>(t, y);
    sweepForward<false>(given, t, y);
  };
  withColumns(columns, sweep, r, x, work);
}

CIMMINO_KERNEL double GaussSeidel::largestEigenvalue() const {
  constexpr int steps = 8;
  std::vector<double> x(static_cast<std::size_t>(nodes_.own()) * size()), y(x.size());
  for (int i = 0; i < count(x); ++i) x[i] = noise(0, i);
  double squares = 0, before = 0;
  for (int step = 0; step < steps; ++step) {
    before = std::exchange(squares, 0);
    withSize(size(), [&](auto n) {
      for (int i = 0, own = nodes_.own(); i < own; ++i) {
        double sum[mostInBlock];
        gather(lower_.row(i), n, x.data(), sum);
        std::copy_n(sum, +n, &y[i * n]);
        std::copy_n(&x[i * n], +n, sum);
        scatter(lower_.row(i), n, sum, y.data());
      }
      for (int i = 0, own = nodes_.own(); i < own; ++i) {
        addBlockProduct(inverseDiagonal(i), &y[i * n], n, n, Fixed<1>(), &x[i * n]);
        squares += squaresOf(&x[i * n], n);
      }
    });
  }
  return before > 0 ? std::sqrt(squares / before) : 1;
}

}  // namespace Cimmino::detail
