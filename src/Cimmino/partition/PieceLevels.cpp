#include "Cimmino/partition/Clustering.hpp"

#include <utility>

#include "Cimmino/linalg/RowSum.hpp"

namespace Cimmino::detail {
namespace {

constexpr int none = -1;

/// The key with the greatest sum, or `none`. It empties the sums.
int greatest(RowSum& sums) {
  int found = none;
  double most = 0;
  sums.drain([&](int key, double sum) {
    if (sum > most) found = key;
    most = std::max(most, sum);
  });
  return found;
}

Csr contracted(const Csr& graph, const std::vector<int>& number, int pieces) {
  Csr coarse;
  coarse.reserve(graph.entries());
  sumEdgesByGroup(graph, number, pieces, [&](int /*piece*/, RowSum& sums) {
    sums.drain([&](int neighbour, double cost) { coarse.append(neighbour, cost); });
    coarse.endRow();
  });
  return coarse;
}

void moveToStrongestBlocks(const Csr& graph, int blocks, std::vector<int>& blockOfPiece) {
  std::vector<int> members(blocks);
  for (int v = 0; v < graph.rows(); ++v) members[blockOfPiece[v]] += graph.length(v) > 0 ? 1 : 0;
  RowSum sums(blocks);
  for (int v = 0; v < graph.rows(); ++v) {
    graph.forRow(v, [&](int u, double cost) { sums.add(blockOfPiece[u], cost); });
    const int block = greatest(sums);
    if (block == none || members[blockOfPiece[v]] == 1) continue;
    --members[std::exchange(blockOfPiece[v], block)];
    ++members[block];
  }
}

}  // namespace

std::vector<int> joinPartners(const std::vector<int>& partner, Id fewestRows, std::vector<Id>& rows) {
  DisjointSets sets(rows.size());
  for (int v = 0; v < count(rows); ++v) {
    if (rows[v] < fewestRows && partner[v] >= 0) sets.join(partner[v], v);
  }
  std::vector<int> number(rows.size(), none);
  std::vector<Id> merged;
  for (int v = 0; v < count(rows); ++v) {
    int& ofSet = number[sets.find(v)];
    if (ofSet == none) {
      ofSet = count(merged);
      merged.push_back(0);
    }
    merged[number[v] = ofSet] += rows[v];
  }
  rows = std::move(merged);
  return number;
}

PieceLevels::PieceLevels(Csr graph, std::vector<Id> rows, Id fewestRows) : rows_(std::move(rows)) {
  graphs_.push_back(std::move(graph));
  for (;;) {
    const Csr& fine = graphs_.back();
    std::vector<int> partner(fine.rows(), none);
    RowSum sums(fine.rows());
    for (int v = 0; v < fine.rows(); ++v) {
      if (rows_[v] >= fewestRows) continue;
      fine.forRow(v, [&](int u, double cost) { sums.add(u, cost); });
      partner[v] = greatest(sums);
    }
    std::vector<int> number = joinPartners(partner, fewestRows, rows_);
    if (number.size() == rows_.size()) return;
    graphs_.push_back(contracted(fine, number, count(rows_)));
    numbers_.push_back(std::move(number));
  }
}

std::vector<int> PieceLevels::refined(std::vector<int> blockOfPiece, int blocks) const {
  for (int level = count(numbers_);; --level) {
    moveToStrongestBlocks(graphs_[level], blocks, blockOfPiece);
    if (level == 0) return blockOfPiece;
    std::vector<int> finer = numbers_[level - 1];
    for (int& piece : finer) piece = blockOfPiece[piece];
    blockOfPiece = std::move(finer);
  }
}

}  // namespace Cimmino::detail
