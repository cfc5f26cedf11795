#pragma once

// What the partitioner takes on the fullest rank, beside the scaled matrix. It is part of the memory model.

#include "Cimmino/partition/Partition.hpp"

namespace Cimmino::detail {

/// The search for subsystems, for a rank that holds so many entries and rows, of `allRows`.
inline double searchMegabytes(double entries, double rows, double allRows) {
  return (48 * entries + 100 * rows + 40 * allRows) / megabyte;
}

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
