#pragma once

#include <Kokkos_Core.hpp>
#include <numeric>
#include <type_traits>
#include <vector>

// A kernel is compiled for several instruction sets, and the loader picks one: packages stay portable.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12 && \
    !defined(__SANITIZE_ADDRESS__)
#define CIMMINO_CLONES 1
#define CIMMINO_KERNEL __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default"), flatten))
#else
#define CIMMINO_CLONES 0
#define CIMMINO_KERNEL
#endif

namespace Cimmino::detail {

using HostSpace = Kokkos::DefaultHostExecutionSpace;

/// Runs `body(i)` for i below n, perhaps on several threads: no two may write to one place. A loop that
/// scatters or accumulates is a plain one.
template <class Body>
void forEach(int n, const Body& body) {
  Kokkos::parallel_for(Kokkos::RangePolicy<HostSpace, Kokkos::IndexType<int>>(0, n), body);
}

/// Cuts the numbers below n into one run for each thread, and combines `partOf(first, last)` in their order.
template <class PartOf, class Combine>
auto reduceRuns(int n, const PartOf& partOf, const Combine& combine) {
  const int runs = HostSpace().concurrency();
  if (runs == 1) return partOf(0, n);
  std::vector<decltype(partOf(0, n))> parts(runs);
  const auto boundary = [=](int run) { return static_cast<int>(static_cast<long long>(n) * run / runs); };
  forEach(runs, [&](int run) { parts[run] = partOf(boundary(run), boundary(run + 1)); });
  return std::accumulate(parts.begin() + 1, parts.end(), parts[0], combine);
}

template <int W>
struct Simd;
template <>
struct Simd<1> {
  using Value = double;
};
template <>
struct Simd<2> {
  using Value __attribute__((vector_size(16), aligned(8))) = double;
};
template <>
struct Simd<4> {
  using Value __attribute__((vector_size(32), aligned(8))) = double;
};
template <>
struct Simd<8> {
  using Value __attribute__((vector_size(64), aligned(8))) = double;
};

/// `W` neighbouring values of a panel's row, as one SIMD value.
template <int W>
struct Lanes {
  using Value = typename Simd<W>::Value;
  static constexpr int size = W;
  static Value& at(double* p) { return *reinterpret_cast<Value*>(p); }
  static const Value& at(const double* p) { return *reinterpret_cast<const Value*>(p); }
  static double get(const Value& v, [[maybe_unused]] int lane) {
    if constexpr (W == 1) {
      return v;
    } else {
      return v[lane];
    }
  }
  static void set(Value& v, [[maybe_unused]] int lane, double x) {
    if constexpr (W == 1) {
      v = x;
    } else {
      v[lane] = x;
    }
  }
};

/// Calls `kernel(Lanes<W>())` with the W of the processor's registers. Wider values would live in memory.
template <class Kernel>
void withWidestLanes(const Kernel& kernel) {
#if CIMMINO_CLONES
  if (__builtin_cpu_supports("avx512vl")) return kernel(Lanes<8>());
#endif
  kernel(Lanes<4>());
}

/// Calls `kernel(Lanes<W>(), stride)` with the widest W that divides a panel's stride. The usual strides
/// are passed as constants, so that the loops over them unroll.
template <class Kernel>
void withLanes(int stride, const Kernel& kernel) {
  switch (stride) {
    case 1: return kernel(Lanes<1>(), std::integral_constant<std::ptrdiff_t, 1>());
    case 2: return kernel(Lanes<2>(), std::integral_constant<std::ptrdiff_t, 2>());
    case 4: return kernel(Lanes<4>(), std::integral_constant<std::ptrdiff_t, 4>());
    default: break;
  }
  withWidestLanes([&](auto lanes) {
    if (stride == 8) return kernel(lanes, std::integral_constant<std::ptrdiff_t, 8>());
    if (stride == 16) return kernel(lanes, std::integral_constant<std::ptrdiff_t, 16>());
    kernel(lanes, static_cast<std::ptrdiff_t>(stride));
  });
}

}  // namespace Cimmino::detail
