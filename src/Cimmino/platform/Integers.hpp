#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string>
#include <tuple>
#include <utility>

namespace Cimmino::detail {

/// A global row or column number, or a global count. Local numbers are `int`.
using Id = long long;

constexpr double megabyte = 1024.0 * 1024.0;

/// The size of a container that local numbers index.
template <class Container>
int count(const Container& container) {
  return static_cast<int>(container.size());
}

template <class Integer>
constexpr Integer divideUp(Integer a, Integer b) {
  return (a + b - 1) / b;
}

/// An integer that orders as the non-negative `magnitude` does, blind to differences of rounding.
inline std::uint32_t coarseOrder(double magnitude) {
  const auto rounded = static_cast<float>(magnitude);
  std::uint32_t bits = 0;
  std::memcpy(&bits, &rounded, sizeof bits);
  return bits;
}

}  // namespace Cimmino::detail
