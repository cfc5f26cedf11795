#pragma once

#include "Cimmino/graph/LongLinks.hpp"
#include "Cimmino/parallel/IdTable.hpp"
#include "Cimmino/partition/Partition.hpp"

namespace Cimmino::detail {

/// The RIP graph with each block drawn into one vertex. Every rank has all of it but the links.
struct BlockGraph {
  struct Link {
    int first;
    int second;  ///< Greater than `first`.
    double cost;
    Id edges;  ///< A better guide than the cost to the shared columns, whose values must be sent.
  };

  std::vector<Id> rows;        ///< By block, as are the next two.
  std::vector<Id> entries;     ///< Of the matrix.
  std::vector<Id> innerEdges;  ///< Of the RIP graph: the off-diagonal entries of the block's Gram matrix.
  std::vector<Link> links;     ///< This rank's part of them. Several ranks may have parts of one.
  double innerCost = 0;        ///< Of all the inner edges.
  double cutSquares = 0;       ///< The sum of the squares of the cut edges' costs.
  Link total{0, 0, 0, 0};      ///< Of all ranks' links.

  int blocks() const { return count(rows); }
  /// The sum of the inter-block inner products.
  double cut() const { return total.cost; }
  Id cutEdges() const { return total.edges; }
  /// The whole links, sorted, on the root. Collective.
  std::vector<Link> gatherLinks(const Team& team) const;
  /// The mean cost of a cut edge over that of an inner one. It is near 1 on a mesh, and tiny between weakly
  /// coupled subsystems.
  double couplingStrength() const;
  /// Whether the blocks are subsystems whose couplings are far weaker than their inner ties.
  bool isWeaklyCoupled() const { return blocks() > 1 && couplingStrength() < weakEntry; }
  /// Whether, beyond that, no strong edges carry the cut. A mean can hide them among many tiny ones.
  bool hasOnlyWeakCouplings() const { return isWeaklyCoupled() && cutSquares <= weakEntry * cut(); }
  /// How far the largest block's row count exceeds the mean, as a share of the mean.
  double imbalance() const;
};

/// A partition, and how its blocks are linked.
struct RatedPartition {
  Partition partition;
  BlockGraph graph;
  std::optional<GraphUse> ripGraph{};  ///< If a partitioner cut the RIP graph to make it.
};

/// Sums the edges of a graph on the rows into a `BlockGraph`.
class Contraction {
 public:
  Contraction(const Matrix& scaled, const Partition& partition);

  /// An edge between rows of these blocks. Each is to be added once, on any rank.
  void add(int from, int to, double cost) {
    if (from == to) {
      graph_.innerEdges[from] += 2;
      graph_.innerCost += 2 * cost;
    } else {
      addLink({std::min(from, to), std::max(from, to), cost, 1});
      graph_.cutSquares += cost * cost;
    }
  }
  /// Collective.
  BlockGraph finish();

 private:
  void addLink(const BlockGraph::Link& link);

  Team team_;
  BlockGraph graph_;
  IdTable numberOfLink_;
};

BlockGraph contract(const Matrix& scaled, const Matrix& graph, const Partition& partition);

}  // namespace Cimmino::detail
