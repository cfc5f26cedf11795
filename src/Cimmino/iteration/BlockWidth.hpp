#pragma once

#include <functional>

#include "Cimmino/iteration/Options.hpp"
#include "Cimmino/projection/BlockSystem.hpp"

namespace Cimmino::detail {

/// How many columns are iterated together. Left open, that grows from 1 to 8 to 32 as convergence proves
/// slow, and holds for later solves.
class BlockWidth {
 public:
  /// Collective. `megabytes` is what the vectors may take on this rank.
  BlockWidth(const BlockSystem& system, const IterationOptions& options, double megabytes, Outlook outlook);

  /// The most right-hand sides to take at a time.
  int chunk() const { return widest_; }
  /// Goes back from the last stage, for a solve that recycled vectors make easier than those before.
  void relax() { isBroad_ = false; }
  /// The width of a cycle that starts after `done` iterations, with that many right-hand sides.
  int startCycle(int rightHandSides, int done);
  /// Whether the cycle should give way to a wider one. `toGo` forecasts the iterations left.
  bool shouldGrow(int done, const std::function<double()>& toGo);
  /// Fills in the block size and its start, unless no such pair would repeat the run.
  void recordChoice(IterationOptions& used) const;

  /// The memory for the vectors of an iteration with that many columns, on this rank.
  static double megabytesFor(const BlockSystem& system, int width);

 private:
  bool isOpen_;
  bool mayEnlarge_;
  double cut_;
  int widest_ = 1;  ///< That the memory and the system's size allow,
  int broad_ = 1;   ///< and the same for the last stage, which is only ever a choice.
  int size_;        ///< 0 while it is undecided.
  int widenAfter_;
  int current_ = 1;
  int widestUsed_ = 1;
  bool widened_ = false;
  bool isBroad_ = false;
  bool wasBroad_ = false;
};

}  // namespace Cimmino::detail
