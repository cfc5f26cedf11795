#pragma once

#include "Cimmino/partition/Assignment.hpp"
#include "Cimmino/partition/BlockGraph.hpp"
#include "Cimmino/pipeline/ScaledSystem.hpp"
#include "Cimmino/planning/Plan.hpp"

namespace Cimmino::detail {

/// The rows of a system, split into blocks as a plan says. Calls are collective.
class RowSplit {
 public:
  /// A plan that needs no RIP graph gets an empty `graph()`, unless it is to be `rated`.
  RowSplit(const ScaledSystem& system, const Plan& plan, Context& context, bool rated);

  /// Whether it is what that plan would get.
  bool serves(const Plan& plan) const;
  const Partition& partition() const { return partition_; }
  const BlockGraph& graph() const { return graph_; }
  Backend backend() const { return backend_; }
  /// Moves the rows to their blocks' ranks, with copies.
  DistributedBlocks distribute(const ScaledSystem& system, double replication);

 private:
  void cutGraph(const ScaledSystem& system, PartitionOptions options, Context& context);
  void reorder(const ScaledSystem& system);

  Plan::Split split_;
  int asked_;
  bool wasFound_;  ///< Whether the plan brought the blocks with it.
  Backend backend_;
  Partition partition_;
  BlockGraph graph_;
  std::optional<Matrix> rip_;  ///< Until the rows have moved.
  std::vector<Id> run_;        ///< This rank's rows, if they are reordered.
};

}  // namespace Cimmino::detail
