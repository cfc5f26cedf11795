#pragma once

#include <cstddef>
#include <type_traits>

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

/// Asks for the memory that a pass over an array will soon reach. The processor's own prefetching stops at
/// the end of each page, which makes a sparse product a quarter slower.
template <bool Backward = false>
void prefetchAhead(const void* place) {
  constexpr int bytes = 2048;
  __builtin_prefetch(static_cast<const char*>(place) + (Backward ? -bytes : bytes));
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

#if CIMMINO_CLONES
template <class Kernel>
__attribute__((target("arch=x86-64-v4"), flatten)) void withAvx512(const Kernel& kernel) {
  kernel(Lanes<8>());
}
template <class Kernel>
__attribute__((target("arch=x86-64-v3"), flatten)) void withAvx2(const Kernel& kernel) {
  kernel(Lanes<4>());
}
#endif

/// Calls `kernel(Lanes<W>())`, compiled for the processor's instructions and with the W of its registers. It
/// is for kernels so large that a `CIMMINO_KERNEL`, which has every W for every instruction set, would be
/// wasteful.
template <class Kernel>
void withNativeLanes(const Kernel& kernel) {
#if CIMMINO_CLONES
  if (__builtin_cpu_supports("x86-64-v4")) return withAvx512(kernel);
  if (__builtin_cpu_supports("x86-64-v3")) return withAvx2(kernel);
#endif
  kernel(Lanes<2>());
}

}  // namespace Cimmino::detail
