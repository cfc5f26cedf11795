#pragma once

#include <Kokkos_Core.hpp>
#include <numeric>
#include <vector>

#include "Cimmino/linalg/Lanes.hpp"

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

}  // namespace Cimmino::detail
