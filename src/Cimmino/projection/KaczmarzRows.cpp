#include "Cimmino/projection/KaczmarzRows.hpp"

#include "Cimmino/linalg/Kernels.hpp"

namespace Cimmino::detail {
namespace {

/// Two hide most of the wait. Four take up to 15% more iterations, and are no faster each.
constexpr int stretches = 2;
/// How many entries ahead memory is asked for. The processor does not foresee the backward sweep by itself.
constexpr int lookAhead = 256;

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

/// One row's step towards zero, for a length that is known: its entries then stay in registers.
template <int Length, class Real>
void stepOfShortRow(const int* index, const Real* value, double w, double* z) {
  double old[Length];
  double entry[Length];
  double sum[2] = {};
#pragma GCC unroll 16
  for (int k = 0; k < Length; ++k) {
    old[k] = z[index[k]];
    entry[k] = value[k];
    sum[k % 2] = k < 2 ? entry[k] * old[k] : sum[k % 2] + entry[k] * old[k];
  }
  const double step = w * (sum[0] + sum[1]);
#pragma GCC unroll 16
  for (int k = 0; k < Length; ++k) z[index[k]] = old[k] - step * entry[k];
}

template <class Real>
void stepOfRow(int length, const int* index, const Real* value, double w, double* z) {
  switch (length) {
    case 1: return stepOfShortRow<1>(index, value, w, z);
    case 5: return stepOfShortRow<5>(index, value, w, z);
    case 6: return stepOfShortRow<6>(index, value, w, z);
    case 7: return stepOfShortRow<7>(index, value, w, z);
    case 15: return stepOfShortRow<15>(index, value, w, z);
    default: break;
  }
  double sum[4] = {};
  int k = 0;
  for (; k + 4 <= length; k += 4) {
    for (int way = 0; way < 4; ++way) sum[way] += value[k + way] * z[index[k + way]];
  }
  for (; k < length; ++k) sum[0] += value[k] * z[index[k]];
  const double step = w * ((sum[0] + sum[1]) + (sum[2] + sum[3]));
#pragma GCC unroll 4
  for (k = 0; k < length; ++k) z[index[k]] -= step * value[k];
}

template <class Real>
void sweepRows(Stream<Real> s, double w, Panel& panel, const double* f, double* steps) {
  double* const z = panel.row(0);
  if (panel.stride() == 1 && f == nullptr && steps == nullptr) {
    return thereAndBack(
        s, [=](int k, const int* index, const Real* value) { stepOfRow(s.length[k], index, value, w, z); });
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
