#pragma once

#include <array>
#include <functional>

#include "Cimmino/inverse/Inverse.hpp"
#include "Cimmino/iteration/StoppingCriterion.hpp"

namespace Cimmino::detail {

/// Why a cycle ends.
enum class Stop {
  No,           ///< It goes on.
  Passed,       ///< Its residual passes; the criterion has yet to confirm that.
  Spent,        ///< The method can reduce the true residual no further without a restart.
  Failed,       ///< The method broke down, or diverged.
  Limit,        ///< The iteration limit.
  Interrupted,  ///< By the application.
  Widen,        ///< Convergence is slow enough for more columns to pay.
  Slow          ///< Convergence is slow enough for another plan to pay, or to give up.
};

/// The stretch between two restarts: solves `B D = R` for a correction D to the columns that have not passed.
///
/// A method calls `observe` after each iteration. Each column of R is normalized, so that the method meets no
/// extreme magnitudes. Only the constructor, `lastIterate` and `bestIterate` allocate panels.
class CorrectionCycle {
 public:
  /// Told the stopping test's worst value after each iteration; must answer alike on all ranks.
  using ProgressCheck = std::function<Stop(double value)>;

  /// The cycle passes when the stopping test's value is below `target`. `interrupt` may be set on any rank.
  CorrectionCycle(Inverse& inverse, const StoppingCriterion& criterion,
                  const StoppingCriterion::Iterate& start, std::vector<int> columns, double target,
                  int measureEvery, ProgressCheck checkProgress, const bool& interrupt);

  int width() const { return count(columns_); }
  /// R, a row panel.
  const Panel& rightHandSide() const { return f_; }
  /// The column panel in which the method keeps D.
  Panel& correction() { return correction_; }
  /// `Y = M (R - B D)`, the true residual of the system `H D = M R`. The inverse must have been reserved.
  void projectedResidual(Panel& y);

  /// Judges D. `recurrence` is what the method takes the residual of the system in H to be.
  Stop observe(const Panel& recurrence);
  /// The same for one column, if the method has summed the recurrence's squares over the ranks, and
  /// `interruption` with them.
  Stop observe(double squares, double interruptions);
  double interruption() const { return interrupt_ ? 1 : 0; }
  /// For a method that has no such recurrence.
  Stop observe();
  /// The Frobenius norms of the last recurrence, and of the last true residual.
  double recurrenceNorm() const { return normOf(&Column::recurrence); }
  double trueNorm() const { return normOf(&Column::trueNorm); }

  /// `start.x` plus the last correction, or plus the best of each column.
  Panel lastIterate(const StoppingCriterion::Iterate& start) const { return corrected(start, correction_); }
  Panel bestIterate(const StoppingCriterion::Iterate& start) const { return corrected(start, best_); }
  static constexpr int fallSteps = 3;
  /// By what factor the first column's residual fell in the last `fallSteps` iterations.
  double recentFall() const { return recentNorms_.front() / recentNorms_.back(); }
  bool lastIsBest() const { return lastIsBest_; }
  /// The largest `|error| / |residual|` seen: a lower estimate of `|B^-1|`.
  double amplification() const { return amplification_; }

 private:
  struct Column {
    double scale;  ///< What its R was divided by.
    Rating best;
    double recurrence = 0;  ///< Its norm now.
    double trueNorm = 0;    ///< At the last measurement, as are the next two.
    double floor = 0;       ///< Below this, rounding x would undo any gain.
    double valuePerRecurrence = HUGE_VAL;
    double recurrenceAtStart = 0;
    double leastRecurrence = HUGE_VAL;
    double flatResidual = 0;    ///< The true residual when it last moved,
    double flatRecurrence = 0;  ///< and the recurrence's then.
  };

  double normOf(double Column::*field) const;
  Panel corrected(const StoppingCriterion::Iterate& start, const Panel& correction) const;
  /// Reduces the recurrence's norms, if there is one. Returns whether any rank was interrupted.
  bool reduceNorms(const Panel* recurrence);
  void takeRecurrence(int a, double squares);
  Stop observeRecurrence(bool interrupted);
  std::vector<Rating> measure();
  /// `verdict` is the answer of the progress check, if that has been called in this iteration.
  Stop judge(bool hasRecurrence, bool interrupted, std::optional<Stop> verdict);
  /// Where H has a null space, rounding leaves a small part of the recurrence in it. Once the rest is as
  /// small, CG takes huge steps along the null space, and the recurrence rises again. This detects that rise.
  bool isDriftingIntoNullSpace() const;
  bool needsRestart(const std::vector<int>& open);
  void trackAmplification(double residualNorm);

  Inverse& inverse_;
  const DistributedBlocks& system_;
  const StoppingCriterion& criterion_;
  std::vector<int> columns_;
  double target_;
  int measureEvery_;
  int unmeasured_ = 0;
  ProgressCheck checkProgress_;
  const bool& interrupt_;
  std::vector<Column> state_;
  Panel f_, r_, unscale_;                            ///< Row panels; the last is `Dr^-1`.
  Panel y_, correction_, best_, probe_, milestone_;  ///< Column panels.
  double milestoneResidual_ = 0;
  std::array<double, fallSteps + 1> recentNorms_{};
  double amplification_ = 0;
  bool lastIsBest_ = true;
};

}  // namespace Cimmino::detail
