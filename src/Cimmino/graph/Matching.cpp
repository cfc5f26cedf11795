#include "Cimmino/graph/Matching.hpp"

#include <trilinos_btf_decl.h>

namespace Cimmino::detail {

/// BTF's search knows no weights. So it is shown more of the entries in each round, the largest first. The
/// rows that have a column go first and list it first, so that each round starts from the last one's
/// matching.
std::vector<int> matchLargeEntries(const Csr& sizes, int columns) {
  const int n = sizes.rows();
  std::vector<std::pair<float, int>> sorted(sizes.entries());
  for (int i = 0; i < n; ++i) {
    const auto first = sorted.begin() + sizes.start[i];
    auto last = first;
    sizes.forRow(i, [&](int j, double size) { *last++ = {static_cast<float>(size), j}; });
    std::sort(first, last, [](const auto& a, const auto& b) { return a.first > b.first; });
  }

  std::vector<int> columnAt(n, -1), rows(n), start, index, rowOf(columns),
      work(5 * static_cast<std::size_t>(n));
  std::iota(rows.begin(), rows.end(), 0);
  index.reserve(sizes.entries() + n + 1);
  for (const float share : {0.9F, 0.5F, 0.1F, 1e-2F, 1e-4F, 1e-8F, 0.0F}) {
    std::stable_partition(rows.begin(), rows.end(), [&](int i) { return columnAt[i] >= 0; });
    start.assign(1, 0);
    index.clear();
    for (const int i : rows) {
      if (columnAt[i] >= 0) index.push_back(columnAt[i]);
      for (std::size_t k = sizes.start[i], end = sizes.start[i + 1];
           k < end && sorted[k].first > share * sorted[sizes.start[i]].first; ++k)
        index.push_back(sorted[k].second);
      start.push_back(count(index));
    }
    // A search that fails reads all that it can reach, so the passes over the entries are limited.
    const double mostPasses = share > 0 ? 10 : 100;
    double passes = 0;
    const int matched = trilinos_btf_maxtrans(columns, n, start.data(), index.data(), mostPasses, &passes,
                                              rowOf.data(), work.data());
    std::fill(columnAt.begin(), columnAt.end(), -1);
    for (int j = 0; j < columns; ++j) {
      if (rowOf[j] >= 0) columnAt[rows[rowOf[j]]] = j;
    }
    if (matched == n) break;
  }
  return columnAt;
}

std::vector<int> orderInPairs(const SerialGraph& graph, const std::vector<int>& partner,
                              const std::vector<bool>& isLate, const OrderOf& orderOf) {
  if (partner.empty()) return orderOf(graph);
  const int n = graph.vertices();
  std::vector<int> groupOf(n, -1), leader;
  for (int v = 0; v < n; ++v) {
    if (groupOf[v] >= 0) continue;
    groupOf[v] = groupOf[partner[v] >= 0 ? partner[v] : v] = count(leader);
    leader.push_back(partner[v] >= 0 && isLate[v] ? partner[v] : v);
  }
  SerialGraph joined;
  joined.neighbour.reserve(graph.neighbour.size());
  std::vector<int> seenFrom(leader.size(), -1);
  for (int g = 0; g < count(leader); ++g) {
    seenFrom[g] = g;
    for (const int v : {leader[g], partner[leader[g]]}) {
      for (int k = v >= 0 ? graph.start[v] : 0; v >= 0 && k < graph.start[v + 1]; ++k) {
        const int other = groupOf[graph.neighbour[k]];
        if (std::exchange(seenFrom[other], g) != g) joined.neighbour.push_back(other);
      }
    }
    joined.start.push_back(count(joined.neighbour));
  }
  std::vector<int> place(n);
  int next = 0;
  for (const int g : inverted(orderOf(joined))) {
    place[leader[g]] = next++;
    if (partner[leader[g]] >= 0) place[partner[leader[g]]] = next++;
  }
  return place;
}

}  // namespace Cimmino::detail
