#pragma once

#include <Kokkos_Core.hpp>
#include <type_traits>

// A kernel is compiled for several instruction sets, and the loader picks one: packages stay portable.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12 && \
    !defined(__SANITIZE_ADDRESS__)
#define CIMMINO_KERNEL __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default"), flatten))
#else
#define CIMMINO_KERNEL
#endif

namespace Cimmino::detail {

/// Runs `body(i)` for i below n. Parallelism is MPI, so kernels run in Kokkos's serial space, in order,
/// and may scatter and accumulate without atomics.
template <class Body>
void forEach(int n, const Body& body) {
  Kokkos::parallel_for(Kokkos::RangePolicy<Kokkos::Serial, Kokkos::IndexType<int>>(0, n), body);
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

/// Calls `kernel(Lanes<W>(), stride)` with the widest W that divides a panel's stride. The usual strides
/// are passed as constants, so that the loops over them unroll.
template <class Kernel>
void withLanes(int stride, const Kernel& kernel) {
  switch (stride) {
    case 1: return kernel(Lanes<1>(), std::integral_constant<std::ptrdiff_t, 1>());
    case 2: return kernel(Lanes<2>(), std::integral_constant<std::ptrdiff_t, 2>());
    case 4: return kernel(Lanes<4>(), std::integral_constant<std::ptrdiff_t, 4>());
    case 8: return kernel(Lanes<8>(), std::integral_constant<std::ptrdiff_t, 8>());
    case 16: return kernel(Lanes<8>(), std::integral_constant<std::ptrdiff_t, 16>());
    default: return kernel(Lanes<8>(), static_cast<std::ptrdiff_t>(stride));
  }
}

}  // namespace Cimmino::detail
