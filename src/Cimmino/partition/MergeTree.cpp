#include "Cimmino/partition/Clustering.hpp"

#include <algorithm>
#include <cmath>

#include "Cimmino/linalg/RowSum.hpp"

namespace Cimmino::detail {

MergeTree::MergeTree(const Csr& graph, std::vector<Id> rows) : rows_(std::move(rows)) {
  findMerges(graph);
  measureLevels();
}

/// The nearest-neighbour chain: follow each piece to its most strongly linked neighbour, until two choose
/// each other. A merge never raises a linkage, so this finds the same merges as taking the strongest first.
void MergeTree::findMerges(const Csr& graph) {
  std::vector<std::vector<std::pair<int, double>>> edges(graph.rows());
  for (int v = 0; v < graph.rows(); ++v)
    graph.forRow(v, [&](int u, double cost) { edges[v].emplace_back(u, cost); });
  std::vector<double> size(rows_.begin(), rows_.end());
  DisjointSets sets(rows_.size());
  RowSum sum(graph.rows());
  const auto strongestLink = [&](int v) {
    for (const auto& [u, cost] : edges[v]) sum.add(sets.find(u), cost);
    edges[v].clear();
    Merge best{v, v, 0, -1};
    sum.drain([&](int u, double cost) {
      if (u == v) return;
      edges[v].emplace_back(u, cost);
      if (cost / (size[v] * size[u]) > best.linkage) best = {v, u, cost, cost / (size[v] * size[u])};
    });
    return best;
  };

  std::vector<int> chain;
  std::vector<bool> isInChain(rows_.size());
  const auto leave = [&] {
    isInChain[chain.back()] = false;
    chain.pop_back();
  };
  for (int start = 0; start < graph.rows(); ++start) {
    for (int next = sets.find(start); !edges[next].empty();
         next = chain.empty() ? sets.find(start) : chain.back()) {
      if (chain.empty()) chain.push_back(next);
      isInChain[next] = true;
      const Merge link = strongestLink(next);
      const int other = link.absorbed;
      if (!isInChain[other]) {
        chain.push_back(other);
        continue;
      }
      // The other is the previous piece of the chain, or an earlier one after a tie, or none at all.
      while (isInChain[other]) leave();
      if (other == next) continue;
      merges_.push_back(link);
      sets.join(next, other);
      size[next] += size[other];
      edges[next].insert(edges[next].end(), edges[other].begin(), edges[other].end());
      edges[other] = std::vector<std::pair<int, double>>();
    }
  }
  std::stable_sort(merges_.begin(), merges_.end(),
                   [](const Merge& a, const Merge& b) { return a.linkage > b.linkage; });
}

void MergeTree::measureLevels() {
  std::vector<double> size(rows_.begin(), rows_.end());
  const double total = std::accumulate(size.begin(), size.end(), 0.0);
  CutLevel level{count(size), 0, 0, 0};
  for (const double rows : size) {
    level.sameShare += std::pow(rows / total, 2);
    level.largest = std::max(level.largest, rows);
  }
  levels_.push_back(level);
  DisjointSets sets(rows_.size());
  for (const Merge& merge : merges_) {
    const int kept = sets.find(merge.kept);
    const int absorbed = sets.find(merge.absorbed);
    level.sameShare += 2 * size[kept] * size[absorbed] / (total * total);
    level.largest = std::max(level.largest, size[kept] += size[absorbed]);
    sets.join(kept, absorbed);
    --level.pieces;
    levels_.push_back(level);
  }
  for (int k = count(merges_) - 1; k >= 0; --k) levels_[k].cut = levels_[k + 1].cut + merges_[k].cost;
}

std::vector<int> MergeTree::piecesAt(int pieces) const {
  DisjointSets sets(rows_.size());
  for (int k = 0; k < count(rows_) - pieces; ++k) sets.join(merges_[k].kept, merges_[k].absorbed);
  std::vector<int> pieceOf(rows_.size(), -1);
  for (int v = 0, next = 0; v < count(rows_); ++v) {
    int& piece = pieceOf[sets.find(v)];
    if (piece < 0) piece = next++;
    pieceOf[v] = piece;
  }
  return pieceOf;
}

}  // namespace Cimmino::detail
