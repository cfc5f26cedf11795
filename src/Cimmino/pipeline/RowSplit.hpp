#pragma once

#include "Cimmino/partition/Assignment.hpp"
#include "Cimmino/partition/RipGraph.hpp"
#include "Cimmino/pipeline/ScaledSystem.hpp"
#include "Cimmino/planning/Plan.hpp"

namespace Cimmino::detail {

/// The rows of a system, split into blocks as a plan says. Calls are collective.
class RowSplit {
 public:
  /// A plan that needs no RIP graph gets an empty `graph()`, unless it is to be `rated`. Keeps the
  /// references.
  RowSplit(const ScaledSystem& system, const Plan& plan, Context& context, bool rated);

  /// Whether it is what that plan would get.
  bool serves(const Plan& plan) const;
  const Partition& partition() const { return partition_; }
  const BlockGraph& graph() const { return graph_; }
  Backend backend() const { return options_.backend; }
  /// Moves the rows to their blocks' ranks, with copies.
  DistributedBlocks distribute(double replication);

 private:
  void cutGraph();
  void take(RatedPartition rated);
  void reorder();
  /// The megabytes that the budget leaves for a graph.
  double room() const;
  /// The RIP graph within that room.
  Matrix& ripGraph();
  void record(const GraphUse& use);

  const ScaledSystem& system_;
  Context& context_;
  Plan::Split split_;
  PartitionOptions options_;  ///< The plan's, with the back end once that is chosen.
  bool wasFound_;             ///< Whether the plan brought the blocks with it.
  Partition partition_;
  BlockGraph graph_;
  std::optional<BoundedRipGraph> rip_;  ///< Until the rows have moved.
  std::vector<Id> run_;                 ///< This rank's rows, if they are reordered.
};

}  // namespace Cimmino::detail
