#pragma once

#include <functional>

#include "Cimmino/iteration/RestartLoop.hpp"
#include "Cimmino/partition/DistributedBlocks.hpp"

namespace Cimmino::detail {

/// The properties of a partition from which the number of columns of block CG is chosen.
struct Outlook {
  double cut = 0;  ///< The sum of the row inner products between blocks, and of those that were dropped.
  bool fewSlowModes = true;
  bool mayEnlarge = true;   ///< By random columns.
  bool oneAtATime = false;  ///< Block CG replaces dependent columns by random ones, whose part in a null
                            ///< space would stay in x.
  bool isWide = false;      ///< Extra columns are known to be needed.
};

/// How many columns are iterated together. Left open, that grows from 1 to 8 to 32 as convergence proves
/// slow, and holds for later solves.
class BlockWidth : public WidthPolicy {
 public:
  /// Eight columns are one cache line and one SIMD value, and cost MUMPS about twice one column.
  static constexpr int usual = 8;

  /// Collective. `megabytes` is what the vectors may take on this rank.
  BlockWidth(const DistributedBlocks& system, const IterationOptions& options, double megabytes,
             Outlook outlook);

  /// The most right-hand sides to take at a time.
  int chunk() const { return widest_; }
  void startSolve(bool hasRecycledVectors) override { isBroad_ = isBroad_ && !hasRecycledVectors; }
  int startCycle(int rightHandSides, int done) override;
  bool shouldGrow(int done, const std::function<double()>& toGo) override;
  /// Fills in the block size and its start, unless no such pair would repeat the run.
  void recordChoice(IterationOptions& used) const;

 private:
  bool isOpen_;
  bool mayEnlarge_;
  double cut_;
  int widest_ = 1;  ///< The most columns that the memory and the system's size allow.
  int broad_ = 1;   ///< The width after a second widening, which only an automatic block size makes.
  int size_;        ///< 0 while it is undecided.
  int widenAfter_;
  int widestUsed_ = 1;
  bool widened_ = false;
  bool isBroad_ = false;
  bool isUnrepeatable_ = false;  ///< Whether no fixed block size would reproduce this run.
};

}  // namespace Cimmino::detail
