#include "Cimmino/partition/Partition.hpp"

#include "Cimmino/partition/EdgeSample.hpp"
#include "Cimmino/partition/LevelSets.hpp"
#include "Cimmino/partition/Multilevel.hpp"
#include "Cimmino/partition/Zoltan2.hpp"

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
  if (chooseBackend(graph, options.backend) == Backend::Scotch) {
    return partitionDistributed(graph, weights, options);
  }
  // METIS runs on one rank, in a time that grows with the edges.
  const std::optional<Matrix> sample =
      options.edgeSample > 0 ? sampleEdges(graph, options.edgeSample) : std::nullopt;
  return partitionWithMetis(sample ? *sample : graph, weights, options);
}

}  // namespace

Backend chooseBackend(const Matrix& graph, Backend wanted) {
  if (wanted != Backend::Auto) return wanted;
  return graph.globalEntries() / 2 <= largestGatheredGraph ? Backend::Metis : Backend::Scotch;
}

Partition partitionRows(const Matrix& scaled, const Matrix& graph, const PartitionOptions& options) {
  if (options.blocks == 1) return {1, std::vector<int>(scaled.rows().local())};
  return withoutEmptyBlocks(scaled.team(), blockNumbers(scaled, graph, options));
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
