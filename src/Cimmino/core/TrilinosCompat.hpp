#pragma once

// The one place for differences between Trilinos versions.

#include <Trilinos_version.h>

#include <cstddef>

namespace Cimmino::detail {

#if TRILINOS_MAJOR_MINOR_VERSION >= 130400
#define CIMMINO_LOCAL(what) getLocal##what
#else
#define CIMMINO_LOCAL(what) getNode##what
#endif

template <class Map>
int localSize(const Map& map) {
  return static_cast<int>(map.CIMMINO_LOCAL(NumElements)());
}

template <class Matrix>
std::size_t localEntries(const Matrix& matrix) {
  return matrix.CIMMINO_LOCAL(NumEntries)();
}

template <class Matrix>
std::size_t longestLocalRow(const Matrix& matrix) {
  return matrix.CIMMINO_LOCAL(MaxNumRowEntries)();
}

}  // namespace Cimmino::detail
