#pragma once

#include <optional>

#include "Cimmino/pipeline/Choices.hpp"
#include "Cimmino/pipeline/Log.hpp"
#include "Cimmino/pipeline/ScaledSystem.hpp"
#include "Cimmino/pipeline/Settings.hpp"
#include "Cimmino/projection/Projector.hpp"

namespace Cimmino::detail {

/// The blocks of one pattern: chooses them within the memory budget, factors them, and replaces them by
/// stronger ones on request. Calls are collective, and take the system with its present values.
class Decomposition {
 public:
  /// Keeps references. `userBlocks` serves the method `User`.
  Decomposition(const Settings& settings, const std::vector<int>& userBlocks, double budget, Log& log);

  /// Only splits the rows, into the blocks that an iteration would start with.
  void partitionOnly(const ScaledSystem& system);
  void analyze(const ScaledSystem& system);
  void factor(const ScaledSystem& system);

  /// Each of these changes the blocks and factors them again. False if nothing has changed.
  bool stabilize(const ScaledSystem& system);
  bool useFewerBlocks(const ScaledSystem& system);
  bool canUseFewerBlocks() const;
  /// Whether entries were dropped from the Gram matrices by a choice that `stabilize` can undo.
  bool choseToDrop() const { return mayStabilize_ && settings_.projection.dropTolerance < 0 && drops(); }
  /// Whether the blocks will do for new values on the same pattern.
  bool suits(const ScaledSystem& system) const;
  /// Whether dependent rows were found, and the blocks were changed to keep them apart.
  bool foundSingular() const { return foundSingular_; }
  /// For the choice of the block size.
  Outlook outlook() const;

  Projector& projector() { return *projector_; }
  const Partition& partition() const { return partition_; }
  const BlockGraph& blockGraph() const { return blockGraph_; }
  /// What the budget leaves for vectors on this rank.
  double spareMegabytes() const { return budget_ - heldMegabytes_; }
  /// Fills in the automatic choices.
  void recordChoices(Settings& used) const;

 private:
  bool countIsOpen() const;
  bool drops() const { return projection_.dropTolerance > 0 && log_.statistics.gramBlocks > 0; }
  Conditioning conditioning(const ScaledSystem& system);
  int firstBlockCount(const ScaledSystem& system);
  std::optional<Matrix> split(const ScaledSystem& system, int blocks);
  /// Whether the blocks fit the budget and the flop limit.
  bool build(const ScaledSystem& system, int blocks, double flopLimit = HUGE_VAL);
  void buildWithinBudget(const ScaledSystem& system, int blocks);
  void chooseLevers(Conditioning probed);
  /// Moves the rows to their blocks, with copies if there is a graph. Answers as `build` does.
  bool analyzeBlocks(const ScaledSystem& system, std::optional<Matrix> graph, double flopLimit);
  void updateForecast(const ScaledSystem& system);
  bool fitsBudget() const { return log_.statistics.forecastMegabytes <= budget_; }
  std::optional<Projector::Deficiency> factorBlocks(const ScaledSystem& system);
  void recordPartition();
  void recordStatistics();

  const Settings& settings_;
  const std::vector<int>& userBlocks_;
  double budget_;
  Log& log_;
  std::optional<Conditioning> conditioning_;
  int fewestBlocks_ = 1;  ///< Fewer were tried, and were singular or too large.
  bool foundSingular_ = false;
  bool mayStabilize_ = true;  ///< Until that has proved too large.
  Backend backend_;
  ProjectionOptions projection_;
  double replication_ = 0;
  Partition partition_;
  BlockGraph blockGraph_;
  std::optional<Projector> projector_;
  double heldMegabytes_ = 0;
};

}  // namespace Cimmino::detail
