#pragma once

#include <utility>

#include "Cimmino/linalg/Csr.hpp"
#include "Cimmino/linalg/RowSum.hpp"

namespace Cimmino::detail {

/// Sums a graph's edges between groups of its vertices, and leaves out those inside a group. `groupOf` is
/// for every column, and begins with the rows. For each group in order, `take(group, sums)` is to drain the
/// sums by neighbouring group.
template <class Take>
void sumEdgesByGroup(const Csr& graph, const std::vector<int>& groupOf, int groups, Take take) {
  constexpr int noMember = -1;
  std::vector<int> firstMember(groups, noMember), nextMember(graph.rows());
  for (int v = graph.rows() - 1; v >= 0; --v) nextMember[v] = std::exchange(firstMember[groupOf[v]], v);
  RowSum sums(groups);
  for (int k = 0; k < groups; ++k) {
    for (int v = firstMember[k]; v != noMember; v = nextMember[v])
      graph.forRow(v, [&](int u, double cost) {
        if (groupOf[u] != k) sums.add(groupOf[u], cost);
      });
    take(k, sums);
  }
}

}  // namespace Cimmino::detail
