#pragma once

#include <chrono>

#include "Cimmino/Solver.hpp"

namespace Cimmino::workers {

/// Follows one call of a one-rank solver, and tells when workers, starting afresh, would finish it sooner.
class Payoff {
 public:
  explicit Payoff(Solver& solver) : solver_(solver) {}

  /// The number of ranks to move to, or 1 to stay. Call it from the solver's monitor.
  int ranksAt(const Progress& progress);
  /// Calls the application's monitor, whose time workers would not shorten, and so does not count.
  bool tell(const Solver::Monitor& monitor, const Progress& progress);

 private:
  using Clock = std::chrono::steady_clock;

  /// `left` is what the call still takes here, and `repeated` the work that workers would do again.
  int bestRanks(double left, double repeated) const;
  double secondsOfIterationsLeft(const Progress& progress);

  Solver& solver_;
  Clock::time_point start_ = Clock::now();
  Clock::time_point iterationStart_ = start_, lastLook_ = start_;
  Progress first_;  ///< The first iteration of the running plan.
};

/// The megabytes that each of so many ranks may take, if all processes together are to keep to the solver's
/// `Memory Budget`. 0 if it has none, and negative if the ranks would not fit.
double budgetOfRank(Solver& solver, int ranks);

}  // namespace Cimmino::workers
