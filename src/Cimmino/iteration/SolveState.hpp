#pragma once

#include "Cimmino/iteration/StoppingCriterion.hpp"

namespace Cimmino::detail {

/// A second system `B y = f`. CG may solve it beside the first, in the same passes over the matrix.
struct Companion {
  Panel y, residual;
  double norm, target;  ///< The residual's norm, and the one that ends the solve.
  int iterations = 0;

  bool isOpen() const { return norm > target && std::isfinite(norm); }
};

/// The progress of one chunk of right-hand sides. It outlives a change of plan.
class SolveState {
 public:
  /// Told of each iteration, with the stopping test's value. Returns false to stop.
  using Observer = std::function<bool(int iteration, double value)>;

  SolveState(const StoppingCriterion& criterion, Panel guess, Observer observer);

  const StoppingCriterion& criterion() const { return criterion_; }
  const StoppingCriterion::Iterate& current() const { return current_; }
  /// For each column, the best iterate that was measured.
  const Panel& best() const { return best_; }
  const std::vector<StoppingCriterion::Iterate::Column>& bestColumns() const { return bestColumns_; }
  /// The columns whose best iterate has not passed.
  std::vector<int> openColumns() const;

  /// Whether rounding is all that keeps those from passing.
  bool isAtRounding() const;

  /// Goes on from `x`.
  void advanceTo(Panel x);
  /// Goes back to the best iterate, if the present one is worse.
  void returnToBest();
  /// Keeps the columns of `x` that are the best so far.
  void consider(Panel x) { keepBest(criterion_.measure(std::move(x))); }
  /// Frees the present iterate, once the iteration has ended.
  void finish() { current_ = {}; }
  /// Takes the columns of `x` in place of the best ones, unless that would undo a success.
  void takeRefined(Panel x);
  void recordIteration(double value);
  /// Rethrows what the observer threw.
  void throwIfFailed() const;

  Result result;
  /// The largest `|error| / |residual|` that the iterations have seen: a lower estimate of `|B^-1|`.
  double amplification = 1;
  /// If it is set, it is called the first time that a cycle runs to its end and the true residual is still
  /// far from passing. It may throw on all ranks.
  std::function<void()> onSurprise;
  /// If it is set, it is asked before each cycle, and may give null. Collective.
  std::function<Companion*()> companion;
  bool interrupt = false;
  bool droppedGuess = false;  ///< For a right-hand side of zeros.

 private:
  using Column = StoppingCriterion::Iterate::Column;

  bool isBetter(const Column& a, const Column& b) const;
  void keepBest(const StoppingCriterion::Iterate& iterate);
  void keepIf(const StoppingCriterion::Iterate& iterate,
              const std::function<bool(const Column& fresh, const Column& old)>& replaces);

  const StoppingCriterion& criterion_;
  Observer observer_;
  std::exception_ptr failure_;
  StoppingCriterion::Iterate current_;
  Panel best_;
  std::vector<StoppingCriterion::Iterate::Column> bestColumns_;
};

}  // namespace Cimmino::detail
