#pragma once

#include <vector>

#include "Cimmino/core/Matrix.hpp"

namespace Cimmino::detail {

enum class PartitionMethod { Rip, Uniform, Hypergraph, CuthillMcKee, User };
enum class Backend { Auto, Metis, Scotch };
enum class VertexWeights { Unit, Entries };

struct PartitionOptions {
  PartitionMethod method = PartitionMethod::Rip;
  Backend backend = Backend::Auto;
  int blocks = 0;
  double imbalance = 0.1;
  VertexWeights weights = VertexWeights::Unit;
  int seed = 1;
  double dropThreshold = 0;  ///< Cuthill-McKee ignores edges that cost no more.
  int edgeSample = 10;       ///< For `sampleEdges`; 0 to give METIS all edges.
};

/// Row blocks numbered from 0, none of them empty.
struct Partition {
  int blocks = 1;
  std::vector<int> blockOfRow;  ///< For this rank's rows.
};

/// `Auto` gathers a RIP graph of at most this many edges on one rank, for METIS.
constexpr Id largestGatheredGraph = 4'000'000;

/// METIS or Scotch, never `Auto`.
Backend chooseBackend(const Matrix& graph, Backend wanted);

/// Splits the rows into at most `options.blocks` blocks, by any method but `User`.
Partition partitionRows(const Matrix& scaled, const Matrix& graph, const PartitionOptions& options);

/// The partition that the numbers describe, renumbered in order without the numbers that no row has.
Partition withoutEmptyBlocks(const Team& team, std::vector<int> blockOfRow);

}  // namespace Cimmino::detail
