#pragma once

// The one place for differences between Trilinos versions.

#include <Trilinos_version.h>

#include <Teuchos_RCP.hpp>
#include <cstddef>
#include <optional>

namespace Cimmino::detail {

#if TRILINOS_MAJOR_MINOR_VERSION >= 130400
#define CIMMINO_LOCAL(what) getLocal##what
#else
#define CIMMINO_LOCAL(what) getNode##what
#endif

#if TRILINOS_MAJOR_MINOR_VERSION >= 160100
#define CIMMINO_BLOCK_CG_STATE Belos::BlockCGIterationState
#else
#define CIMMINO_BLOCK_CG_STATE Belos::CGIterationState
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

/// Starts one of Belos's CG iterations from a residual. Block CG's `State` is `CIMMINO_BLOCK_CG_STATE`.
template <class State, class Iterator, class Pointer>
void startCg(Iterator& cg, const Pointer& residual) {
#if TRILINOS_MAJOR_MINOR_VERSION >= 160100
  cg.initializeCG(Teuchos::rcp(new State), residual);
#else
  State state;
  state.R = residual;
  cg.initializeCG(state);
#endif
}

/// The state of such an iteration, with its members `R`, `P` and `AP`.
template <class Iterator>
auto stateOf(const Iterator& cg) {
#if TRILINOS_MAJOR_MINOR_VERSION >= 160100
  return cg.getState();
#else
  return std::optional(cg.getState());
#endif
}

}  // namespace Cimmino::detail
