#pragma once

#include <vector>

#include "Cimmino/linalg/Matrix.hpp"

namespace Cimmino::detail {

enum class PartitionMethod { Rip, Uniform, Hypergraph, CuthillMcKee, User };
enum class Backend { Auto, Metis, Scotch };
enum class VertexWeights { Unit, Entries };

struct PartitionOptions {
  PartitionMethod method = PartitionMethod::Rip;
  Backend backend = Backend::Auto;
  int blocks = 0;
  double imbalance = -1;  ///< Negative to let subsystems keep their sizes.
  VertexWeights weights = VertexWeights::Unit;
  int seed = 1;
  double dropThreshold = 0;  ///< Cuthill-McKee ignores edges that cost no more.
  int edgeSample = 10;       ///< For `sampleEdges`; 0 to give METIS all edges.
  bool pairs = false;  ///< Rows 2i and 2i + 1, which lie on one rank, are a complex one and stay together.

  /// The imbalance that a partitioner is held to.
  double allowedImbalance() const { return imbalance < 0 ? 0.1 : imbalance; }
  bool seeksSubsystems() const { return method == PartitionMethod::Rip && imbalance < 0; }
};

/// How a RIP graph is made and cut within a bound on memory.
struct GraphUse {
  Backend backend = Backend::Auto;
  Id columnLimit = 0;  ///< The entries that a column kept because of the bound, or 0.
};

/// Row blocks numbered from 0, none of them empty.
struct Partition {
  int blocks = 1;
  std::vector<int> blockOfRow;  ///< For this rank's rows.
};

/// Splits the rows into at most `options.blocks` blocks, by any method but `User`. The backend `Auto` is
/// METIS here.
Partition partitionRows(const Matrix& scaled, const Matrix& graph, const PartitionOptions& options);

/// One row and one column for each pair of a complex matrix's real form. Sizes are summed, and a graph's
/// loops left out.
Matrix mergedPairs(const Matrix& matrix, bool isGraph);
/// The partition of the rows, from that of the pairs.
Partition splitPairs(const Partition& ofPairs);

/// The partition that the numbers describe, renumbered in order without the numbers that no row has.
Partition withoutEmptyBlocks(const Team& team, std::vector<int> blockOfRow);

// What the partitioner takes on the fullest rank, beside the scaled matrix. It is part of the memory model.

/// The copies of the matrix by columns, from which the RIP graph is made.
inline double productMegabytes(double entries, double rows) { return (48 * entries + 100 * rows) / megabyte; }

/// For each edge of the RIP graph that a rank holds: the graph and its coarser or sampled forms, and for
/// METIS its own copies of all ranks' edges.
inline double megabytesPerEdge(Backend backend, int ranks) {
  return (backend == Backend::Metis ? 24.0 + 32.0 * ranks : 48.0) / megabyte;
}

/// The least in which a useful RIP graph can be partitioned. Its columns then keep about three entries.
inline double leastPartitionMegabytes(double entries, double rows, Backend backend, int ranks) {
  return productMegabytes(entries, rows) + 6 * rows * megabytesPerEdge(backend, ranks);
}

}  // namespace Cimmino::detail
