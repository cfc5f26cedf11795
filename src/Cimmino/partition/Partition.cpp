#include "Cimmino/partition/Partition.hpp"

#include <cmath>

#include "Cimmino/partition/Partitioners.hpp"

namespace Cimmino::detail {
namespace {

std::vector<Id> vertexWeights(const Matrix& scaled, const PartitionOptions& options) {
  std::vector<Id> weights(scaled.rows().local(), 1);
  if (options.weights == VertexWeights::Unit) return weights;
  // A dense row must not outweigh a block: the partitioners would leave other blocks empty.
  const Id heaviest = std::max<Id>(1, scaled.globalEntries() / options.blocks / 4);
  for (int i = 0; i < count(weights); ++i) weights[i] = std::min<Id>(scaled.local().length(i), heaviest);
  return weights;
}

/// Consecutive rows, in blocks whose sizes differ by at most one.
std::vector<int> uniformBlocks(const Layout& rows, int blocks) {
  const Id size = rows.global() / blocks;
  const Id longer = rows.global() % blocks;
  std::vector<int> block(rows.local());
  for (int i = 0; i < rows.local(); ++i) {
    const Id row = rows.first() + i;
    block[i] = static_cast<int>(row < longer * (size + 1) ? row / (size + 1) : (row - longer) / size);
  }
  return block;
}

std::vector<int> blockNumbers(const Matrix& scaled, const Matrix& graph, const PartitionOptions& options) {
  if (options.method == PartitionMethod::Uniform) return uniformBlocks(scaled.rows(), options.blocks);
  if (options.method == PartitionMethod::CuthillMcKee) return levelSetBlocks(graph, options);
  if (options.method == PartitionMethod::Hypergraph) return partitionColumnNets(scaled, options);
  const std::vector<Id> weights = vertexWeights(scaled, options);
  if (options.backend == Backend::Scotch) {
    return partitionDistributed(graph, weights, options);
  }
  // METIS runs on one rank, in a time that grows with the edges.
  const std::optional<Matrix> sample =
      options.edgeSample > 0 ? sampleEdges(graph, options.edgeSample) : std::nullopt;
  return partitionGraph(sample ? *sample : graph, weights, options, Backend::Metis);
}

}  // namespace

Matrix mergedPairs(const Matrix& matrix, bool isGraph) {
  const Layout rows(matrix.team(), matrix.rows().local() / 2);
  std::vector<Id> ids = matrix.columnIds();
  for (Id& id : ids) id /= 2;
  Csr merged;
  for (int i = 0; i < matrix.rows().local(); ++i) {
    matrix.local().forRow(i, [&](int c, double value) {
      if (!isGraph || ids[c] != rows.first() + i / 2) merged.append(c, std::abs(value));
    });
    if (i % 2 == 1) merged.endRow();
  }
  return {rows, Layout(matrix.team(), matrix.columns().local() / 2), std::move(merged), ids};
}

Partition splitPairs(const Partition& ofPairs) {
  Partition partition{ofPairs.blocks, {}};
  for (const int block : ofPairs.blockOfRow)
    partition.blockOfRow.insert(partition.blockOfRow.end(), 2, block);
  return partition;
}

Partition partitionRows(const Matrix& scaled, const Matrix& graph, const PartitionOptions& options) {
  if (options.blocks == 1) return {1, std::vector<int>(scaled.rows().local())};
  if (!options.pairs) return withoutEmptyBlocks(scaled.team(), blockNumbers(scaled, graph, options));
  PartitionOptions halved = options;
  halved.pairs = false;
  halved.blocks = static_cast<int>(std::min<Id>(options.blocks, scaled.rows().global() / 2));
  return splitPairs(partitionRows(mergedPairs(scaled, false), mergedPairs(graph, true), halved));
}

Partition withoutEmptyBlocks(const Team& team, std::vector<int> blockOfRow) {
  const int highest =
      team.max(blockOfRow.empty() ? 0 : *std::max_element(blockOfRow.begin(), blockOfRow.end()));
  std::vector<int> used(highest + 1);
  for (const int block : blockOfRow) used[block] = 1;
  team.reduce(used.data(), used.size(), MPI_MAX);
  std::partial_sum(used.begin(), used.end(), used.begin());
  for (int& block : blockOfRow) block = used[block] - 1;
  return {used.back(), std::move(blockOfRow)};
}

}  // namespace Cimmino::detail
