#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <locale>
#include <sstream>
#include <string>
#include <tuple>
#include <utility>

namespace Cimmino::detail {

/// A global row or column number, or a global count. Local numbers are `int`.
using Id = long long;

constexpr double megabyte = 1024.0 * 1024.0;

/// The pieces written one after another, whatever the global locale is.
template <class... Pieces>
std::string text(const Pieces&... pieces) {
  std::ostringstream out;
  out.imbue(std::locale::classic());
  (out << ... << pieces);
  return out.str();
}

/// The size of a container that local numbers index.
template <class Container>
int count(const Container& container) {
  return static_cast<int>(container.size());
}

template <class Integer>
constexpr Integer divideUp(Integer a, Integer b) {
  return (a + b - 1) / b;
}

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

/// An integer that orders as the non-negative `magnitude` does, blind to differences of rounding.
inline std::uint32_t coarseOrder(double magnitude) {
  const auto rounded = static_cast<float>(magnitude);
  std::uint32_t bits = 0;
  std::memcpy(&bits, &rounded, sizeof bits);
  return bits;
}

}  // namespace Cimmino::detail
