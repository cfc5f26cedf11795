#pragma once

#include "Cimmino/iteration/BlockWidth.hpp"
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
  int chunkWidth() const { return width_.chunk(); }
  double relaxation();
  /// The options with the automatic choices filled in.
  IterationOptions chosen() const;
  int recycledVectors() const { return recycler_.vectors(); }

 private:
  Stop runCycle(Run& run, double target, bool impatient);
  Stop pace(const Run& run, bool impatient);
  Status runCycles(Run& run, bool impatient);

  Projector& projector_;
  const IterationOptions& options_;
  int seed_;
  double relaxation_;
  int firstIteration_ = 0;  ///< Of the run, when it came to these blocks.
  bool gaveUpEarly_ = false;
  Weights weights_;
  Recycler recycler_;
  BlockWidth width_;
};

}  // namespace Cimmino::detail
