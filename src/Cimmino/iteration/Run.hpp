#pragma once

#include "Cimmino/iteration/Judge.hpp"

namespace Cimmino::detail {

/// The progress of one chunk of right-hand sides. It outlives a change of blocks.
class Run {
 public:
  /// Told of each iteration, with the stopping test's value. Returns false to stop.
  using Observer = std::function<bool(int iteration, double value)>;

  Run(const Judge& judge, Panel guess, Observer observer);

  const Judge& judge() const { return judge_; }
  const Judge::Iterate& current() const { return current_; }
  /// For each column, the best iterate that was measured.
  const Panel& best() const { return best_; }
  /// The columns whose best iterate has not passed.
  std::vector<int> openColumns() const;

  /// Goes on from `x`.
  void advanceTo(Panel x);
  /// Keeps the columns of `x` that are the best so far.
  void consider(Panel x) { keepBest(judge_.measure(std::move(x))); }
  void recordIteration(double value);
  /// Rethrows what the observer threw.
  void throwIfFailed() const;

  Result result;
  bool interrupt = false;

 private:
  void keepBest(const Judge::Iterate& iterate);

  const Judge& judge_;
  Observer observer_;
  std::exception_ptr failure_;
  Judge::Iterate current_;
  Panel best_;
};

}  // namespace Cimmino::detail
