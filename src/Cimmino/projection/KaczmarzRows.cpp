#include "Cimmino/projection/KaczmarzRows.hpp"

#include <utility>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include "Cimmino/linalg/Kernels.hpp"

namespace Cimmino::detail {
namespace {

/// Two hide most of the wait. Four take up to 15% more iterations, and are no faster each.
constexpr int stretches = 2;
/// How many entries ahead memory is asked for. The processor does not foresee the backward sweep by itself.
constexpr int lookAhead = 256;
constexpr int longestInRegisters = 20;

template <class Real>
struct Stream {
  int rows;
  const int* row;
  const int* length;
  const int* index;
  const Real* value;
};

/// Calls `visit(k, index, value)` for the k-th stored row, forward and then backward.
template <class Real, class Visit>
void thereAndBack(Stream<Real> s, Visit visit) {
  const auto prefetch = [&](int ahead, int length) {
    for (int k = 0; k < length; k += 64 / sizeof(Real)) {
      __builtin_prefetch(s.index + ahead + k);
      __builtin_prefetch(s.value + ahead + k);
    }
  };
  for (int k = 0; k < s.rows; ++k) {
    prefetch(lookAhead, s.length[k]);
    visit(k, s.index, s.value);
    s.index += s.length[k];
    s.value += s.length[k];
  }
  for (int k = s.rows - 1; k >= 0; --k) {
    s.index -= s.length[k];
    s.value -= s.length[k];
    prefetch(-lookAhead, s.length[k]);
    visit(k, s.index, s.value);
  }
}

using Pair = Lanes<2>::Value;

Pair pairAt(const double* value) { return Lanes<2>::at(value); }
Pair pairAt(const float* value) {
#ifdef __SSE2__  // GCC would convert the two one by one.
  return _mm_cvtps_pd(_mm_castsi128_ps(_mm_loadu_si64(value)));
#else
  return Pair{value[0], value[1]};
#endif
}

/// One row's step towards zero, for a length that is known: its entries then stay in registers, by pairs.
template <int Length, class Real>
void stepOfShortRow(const int* index, const Real* value, double w, double* z) {
  constexpr int pairs = Length / 2;
  Pair old[pairs + 1];
  Pair entry[pairs + 1];
  Pair sum[2] = {};
#pragma GCC unroll 16
  for (int k = 0; k < pairs; ++k) {
    old[k] = Pair{z[index[2 * k]], z[index[2 * k + 1]]};
    entry[k] = pairAt(value + 2 * k);
    sum[k % 2] = k < 2 ? entry[k] * old[k] : sum[k % 2] + entry[k] * old[k];
  }
  const double lastOld = z[index[Length - 1]];
  const double last = value[Length - 1];
  const Pair both = pairs > 1 ? sum[0] + sum[1] : sum[0];
  const double step = w * ((Length % 2 == 1 ? both[0] + last * lastOld : both[0]) + both[1]);
#pragma GCC unroll 16
  for (int k = 0; k < pairs; ++k) {
    const Pair moved = old[k] - step * entry[k];
    z[index[2 * k]] = moved[0];
    z[index[2 * k + 1]] = moved[1];
  }
  if (Length % 2 == 1) z[index[Length - 1]] = lastOld - step * last;
}

template <class Real>
void stepOfLongRow(int length, const int* index, const Real* value, double w, double* z) {
  const auto oldAt = [=](int k) { return Pair{z[index[k]], z[index[k + 1]]}; };
  Pair sum[2] = {};
  double rest = 0;
  int k = 0;
  for (; k + 4 <= length; k += 4) {
    sum[0] += pairAt(value + k) * oldAt(k);
    sum[1] += pairAt(value + k + 2) * oldAt(k + 2);
  }
  for (; k < length; ++k) rest += value[k] * z[index[k]];
  sum[0] += sum[1];
  const double step = w * (sum[0][0] + rest + sum[0][1]);
  for (k = 0; k + 2 <= length; k += 2) {
    const Pair moved = oldAt(k) - step * pairAt(value + k);
    z[index[k]] = moved[0];
    z[index[k + 1]] = moved[1];
  }
  if (k < length) z[index[k]] -= step * value[k];
}

/// The compiler makes one jump of the comparisons.
template <class Real, int... Below>
void stepOfRow(int length, const int* index, const Real* value, double w, double* z,
               std::integer_sequence<int, Below...> /*shortLengths*/) {
  if (!((length == Below + 1 && (stepOfShortRow<Below + 1>(index, value, w, z), true)) || ...))
    stepOfLongRow(length, index, value, w, z);
}

template <class Real>
void sweepRows(Stream<Real> s, double w, Panel& panel, const double* f, double* steps) {
  double* const z = panel.row(0);
  if (panel.stride() == 1 && f == nullptr && steps == nullptr) {
    return thereAndBack(s, [=](int k, const int* index, const Real* value) {
      stepOfRow(s.length[k], index, value, w, z, std::make_integer_sequence<int, longestInRegisters>());
    });
  }
  withLanes(panel.stride(), [&](auto lanes, auto stride) {
    using L = decltype(lanes);
    thereAndBack(s, [=](int k, const int* index, const Real* value) {
      for (int t = 0; t < stride; t += L::size) {
        typename L::Value step{};
        if (f != nullptr) step = L::at(f + s.row[k] * stride + t);
        for (int e = 0; e < s.length[k]; ++e) step -= double{value[e]} * L::at(z + index[e] * stride + t);
        step *= w;
        for (int e = 0; e < s.length[k]; ++e) L::at(z + index[e] * stride + t) += double{value[e]} * step;
        if (steps != nullptr) L::at(steps + s.row[k] * stride + t) -= step;
      }
    });
  });
}

CIMMINO_KERNEL void run(Stream<float> s, double w, Panel& z, const double* f, double* steps) {
  sweepRows(s, w, z, f, steps);
}
CIMMINO_KERNEL void run(Stream<double> s, double w, Panel& z, const double* f, double* steps) {
  sweepRows(s, w, z, f, steps);
}

}  // namespace

template <class Real>
KaczmarzRows<Real>::KaczmarzRows(const Csr& block) {
  row_.reserve(block.rows());
  length_.reserve(block.rows());
  index_.reserve(block.entries());
  value_.reserve(block.entries());
  const int stretch = divideUp(block.rows(), stretches);
  for (int first = 0; first < stretch; ++first) {
    for (Id i = first; i < block.rows(); i += stretch) {
      row_.push_back(static_cast<int>(i));
      length_.push_back(static_cast<int>(block.length(row_.back())));
      index_.insert(index_.end(), block.index.begin() + block.start[i],
                    block.index.begin() + block.start[i + 1]);
      value_.insert(value_.end(), block.value.begin() + block.start[i],
                    block.value.begin() + block.start[i + 1]);
    }
  }
}

template <class Real>
void KaczmarzRows<Real>::sweep(double w, Panel& z, const double* f, double* steps) const {
  run(Stream<Real>{count(row_), row_.data(), length_.data(), index_.data(), value_.data()}, w, z, f, steps);
}

template class KaczmarzRows<float>;
template class KaczmarzRows<double>;

}  // namespace Cimmino::detail
