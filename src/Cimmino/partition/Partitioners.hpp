#pragma once

// The partitioners behind `partitionRows`, which return the part of this rank's vertices, and their steps.

#include <optional>

#include "Cimmino/graph/SerialGraph.hpp"
#include "Cimmino/partition/Partition.hpp"

namespace Cimmino::detail {

/// Partitions a graph that no rank holds whole: coarsens it in parallel along its costliest edges, gives
/// the coarse graph to PT-Scotch, and refines the cut on the way back.
std::vector<int> partitionDistributed(const Matrix& graph, const std::vector<Id>& weights,
                                      const PartitionOptions& options);

/// Through Zoltan2: by PT-Scotch, or by METIS on one rank. `backend` overrides that of the options.
std::vector<int> partitionGraph(const Matrix& graph, const std::vector<Id>& weights, PartitionOptions options,
                                Backend backend);

/// The column-net hypergraph with unit weights, by Zoltan's PHG: fewest columns that link blocks.
std::vector<int> partitionColumnNets(const Matrix& matrix, const PartitionOptions& options);

/// Blocks of whole, consecutive Cuthill-McKee levels of the graph, which is gathered on one rank. Few or
/// wide levels give fewer blocks than asked for, or uneven ones.
std::vector<int> levelSetBlocks(const Matrix& graph, const PartitionOptions& options);

/// The whole graph on the root, from each rank's vertex degrees and their neighbours' global numbers.
SerialGraph gatherGraph(const Team& team, const std::vector<int>& degrees, const int* neighbours);

/// `SCOTCH_dgraphPart`. `local` has this rank's vertices, with the global numbers of their neighbours.
std::vector<int> scotchPartition(const Team& team, SerialGraph local, int parts, double imbalance, int seed);

/// A sparser graph in which every cut has the same expected cost, the same on any number of ranks.
///
/// A vertex with over three times `perVertex` edges sets a level that about `perVertex` of them reach. An
/// edge below the levels of both its ends is raised to the lower one, or dropped, by lot. Keeping only the
/// costliest edges would hide the weak direction of an anisotropic problem, and can double the iterations.
/// Nothing is returned, on every rank, where no vertex has that many edges.
std::optional<Matrix> sampleEdges(const Matrix& graph, int perVertex);

}  // namespace Cimmino::detail
