#pragma once

// What the error codes in MUMPS's INFOG(1) mean.

#include <new>

#include "Cimmino/core/Error.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino::detail {

constexpr int structurallySingular = -6;
constexpr int aboveItsMemoryLimit = -19;
constexpr int fileFailure = -90;

template <class... Codes>
bool isOneOf(int code, Codes... codes) {
  return ((code == codes) || ...);
}

/// The factorization's workspace fell short, or that which it left for the solves.
inline bool isShortOfWorkspace(int code) { return isOneOf(code, -8, -9, -11, -14, -15, -17, -20); }
inline bool isBadPivot(int code) { return isOneOf(code, -10, -40); }

/// A positive code is only a warning.
inline void throwIfMumpsFailed(const char* phase, int code, int detail) {
  if (code >= 0) return;
  if (isOneOf(code, -5, -7, -13)) throw std::bad_alloc();
  const char* cause = code == -51   ? "; the block is too large for its 32-bit integers, so use more blocks"
                      : code == -52 ? "; it was built with 64-bit integers, and its ordering library was not"
                      : code == -53 ? "; its input changed between two calls"
                      : isShortOfWorkspace(code)
                          ? "; its workspace is too small, so use more blocks or fewer columns"
                          : "";
  throw Error(
      text("MUMPS failed in its ", phase, " with INFOG(1) = ", code, " and INFOG(2) = ", detail, cause));
}

}  // namespace Cimmino::detail
