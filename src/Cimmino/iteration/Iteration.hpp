#pragma once

#include "Cimmino/iteration/Cycle.hpp"
#include "Cimmino/iteration/Recycler.hpp"
#include "Cimmino/iteration/Run.hpp"

namespace Cimmino::detail {

/// Iterates on one set of factored blocks, restarting from the true residual until the judge is satisfied.
class Iteration {
 public:
  /// `megabytes` is what the vectors may take on each rank. `options` is kept by reference.
  Iteration(Projector& projector, const IterationOptions& options, int seed, double megabytes,
            Outlook outlook);

  /// Sets the run's status. If `impatient`, it gives up early, as `Stagnated`, where larger blocks would pay.
  void solve(Run& run, bool impatient);
  bool gaveUpEarly() const { return gaveUpEarly_; }

  /// How many right-hand sides to give it at a time.
  int chunkWidth() const;
  double relaxation();
  /// The options with the automatic choices filled in.
  IterationOptions chosen() const;
  int recycledVectors() const { return recycler_.vectors(); }

  /// The memory for the vectors of an iteration with that many columns, on this rank.
  static double megabytesFor(const BlockSystem& system, int width);

 private:
  Stop runCycle(Run& run, double target, bool impatient);
  Stop pace(const Run& run, int width, bool impatient);
  Status runCycles(Run& run, bool impatient);

  Projector& projector_;
  const IterationOptions& options_;
  int seed_;
  double cut_;
  int widest_ = 1;  ///< That the memory and the system's size allow.
  int blockSize_;   ///< 0 while it is open.
  int widenAfter_;
  int widestUsed_ = 1;
  bool widened_ = false;
  double relaxation_;
  int firstIteration_ = 0;  ///< Of the run, when it came to these blocks.
  bool gaveUpEarly_ = false;
  Weights weights_;
  Recycler recycler_;
};

}  // namespace Cimmino::detail
