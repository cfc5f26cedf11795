#pragma once

#include "Cimmino/iteration/SolveState.hpp"

namespace Cimmino::detail {

/// Says which corrections an answer needs after it has passed the stopping test, or has reached the level of
/// rounding, and adds them. Calls are collective.
class Refinement {
 public:
  /// `B d = f`, to be solved to a relative residual. The columns that need nothing are zero.
  struct Correction {
    Panel f;
    double tolerance = 1;
  };

  /// Keeps the references.
  Refinement(SolveState& state, const IterationOptions& options) : state_(state), options_(options) {}

  /// Whether any column's error estimate is too large.
  bool isPoor() const;
  /// Nothing once x is good enough, or once the corrections have ceased to help.
  std::optional<Correction> next(bool isSingular);
  /// `reached` is the relative residual to which d was found, or 0 for a direct solve.
  void add(const Panel& d, double reached);
  /// For another inverse, which may succeed where the last has failed.
  void startAgain() { rounds_ = 0, sizes_.clear(); }
  int rounds() const { return rounds_; }

 private:
  bool isPoor(int column) const;
  double doubtedFrom() const;
  /// Zeroes the rows of one column of the residual f that hold to rounding. Returns the tolerance that the
  /// others ask for.
  double keepUnmetRows(Panel& f, const Panel& terms, int column, bool keepsAll) const;

  SolveState& state_;
  const IterationOptions& options_;
  int rounds_ = 0;
  std::vector<double> sizes_;  ///< Of the last correction's right-hand sides.
};

}  // namespace Cimmino::detail
