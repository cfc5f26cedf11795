#pragma once

#include "Cimmino/platform/Integers.hpp"

namespace Cimmino::detail {

/// The SplitMix64 finalizer: every input bit affects every output bit.
constexpr std::uint64_t mix(std::uint64_t x) {
  x += 0x9e3779b97f4a7c15ULL;
  x = (x ^ (x >> 30U)) * 0xbf58476d1ce4e5b9ULL;
  x = (x ^ (x >> 27U)) * 0x94d049bb133111ebULL;
  return x ^ (x >> 31U);
}

/// A pseudo-random number in [-1, 1) that depends on its arguments alone, and so not on the rank count.
inline double noise(std::uint64_t stream, Id position) {
  return static_cast<double>(mix(mix(stream) + static_cast<std::uint64_t>(position)) >> 11U) * 0x1p-52 - 1;
}

}  // namespace Cimmino::detail
