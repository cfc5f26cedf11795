#pragma once

#include <cstddef>
#include <cstdint>
#include <new>

namespace Cimmino::detail {

/// Memory that starts on a cache line. The byte before it says how far into its block that is. glibc's
/// aligned allocation cannot reuse a freed block of the same size, and so lets the heap grow with every
/// temporary.
template <class Value>
Value* allocateAligned(std::size_t values) {
  constexpr std::size_t cacheLine = 64;
  auto* block = static_cast<unsigned char*>(::operator new(values * sizeof(Value) + cacheLine));
  const std::size_t offset = cacheLine - reinterpret_cast<std::uintptr_t>(block) % cacheLine;
  block[offset - 1] = static_cast<unsigned char>(offset);
  return reinterpret_cast<Value*>(block + offset);
}

inline void releaseAligned(void* values) {
  auto* start = static_cast<unsigned char*>(values);
  ::operator delete(start - start[-1]);
}

}  // namespace Cimmino::detail
