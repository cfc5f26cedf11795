#pragma once

#include <array>
#include <functional>

#include "Cimmino/iteration/Judge.hpp"
#include "Cimmino/projection/Projector.hpp"

namespace Cimmino::detail {

/// Why a cycle ends.
enum class Stop {
  No,           ///< It goes on.
  Passed,       ///< Its residual passes; the judge has yet to confirm that.
  Spent,        ///< The method can reduce the true residual no further without a restart.
  Failed,       ///< The method broke down, or diverged.
  Limit,        ///< The iteration limit.
  Interrupted,  ///< By the application.
  Widen,        ///< Convergence is slow enough for more columns to pay.
  Slow          ///< Convergence is slow enough for larger blocks to pay, or to give up.
};

/// The stretch between two restarts: solves `B D = R` for a correction D to the columns that have not passed.
///
/// A method calls `observe` after each iteration. Each column of R is normalized, so that the method meets no
/// extreme magnitudes. Nothing here allocates a panel after the constructor, but for the iterates.
class Cycle {
 public:
  /// Told the stopping test's worst value after each iteration; must answer alike on all ranks.
  using Pace = std::function<Stop(double value)>;

  /// The cycle passes when the stopping test's value is below `target`. `interrupt` may be set on any rank.
  Cycle(Projector& projector, const Judge& judge, const Judge::Iterate& start, std::vector<int> columns,
        double target, Pace pace, const bool& interrupt);

  int width() const { return count(columns_); }
  /// R, a row panel.
  const Panel& rightHandSide() const { return f_; }
  /// The column panel in which the method keeps D.
  Panel& correction() { return correction_; }
  /// `Y = sum_k B_k^+ (R - B D)_k`, the true residual of the system in H. Needs `projector.reserve`.
  void projectedResidual(Panel& y);

  /// Judges D. `recurrence` is what the method takes the residual of the system in H to be.
  Stop observe(const Panel& recurrence);

  /// `start.x` plus the last correction, or plus the best of each column.
  Panel lastIterate(const Judge::Iterate& start) const { return corrected(start, correction_); }
  Panel bestIterate(const Judge::Iterate& start) const { return corrected(start, best_); }
  /// By what factor the first column's residual fell in the last `fallSteps` iterations.
  static constexpr int fallSteps = 3;
  double recentFall() const { return recentNorms_.front() / recentNorms_.back(); }
  bool lastIsBest() const { return lastIsBest_; }
  /// The largest `|error| / |residual|` seen: a lower estimate of `|B^-1|`.
  double amplification() const { return amplification_; }

 private:
  struct Column {
    double scale;           ///< What its R was divided by.
    double bestValue;       ///< Of the stopping test.
    double flatResidual;    ///< The true residual when it last moved,
    double flatRecurrence;  ///< and the recurrence's then.
  };
  struct Reading {
    Residual residual;
    double trueNorm;
    double recurrenceNorm;
  };

  Panel corrected(const Judge::Iterate& start, const Panel& correction) const;
  std::vector<Reading> read(const Panel& recurrence, bool& interrupted);
  bool isSpent(const std::vector<Reading>& readings, const std::vector<int>& open);
  void trackAmplification(double residualNorm);

  Projector& projector_;
  const BlockSystem& system_;
  const Judge& judge_;
  std::vector<int> columns_;
  double target_;
  Pace pace_;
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
