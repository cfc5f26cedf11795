#pragma once

#include "Cimmino/iteration/IterationMethod.hpp"

namespace Cimmino::detail {

/// Decides how many columns are iterated together. By itself it keeps one width.
class WidthPolicy {
 public:
  explicit WidthPolicy(int width = 1) : current_(width) {}
  virtual ~WidthPolicy() = default;
  /// Before each solve. Recycled vectors make it easier than those before.
  virtual void startSolve(bool /*hasRecycledVectors*/) {}
  /// The width of a cycle that starts after `done` iterations, with that many right-hand sides.
  virtual int startCycle(int /*rightHandSides*/, int /*done*/) { return current_; }
  /// Whether the cycle should give way to a wider one. `toGo` forecasts the iterations left.
  virtual bool shouldGrow(int /*done*/, const std::function<double()>& /*toGo*/) { return false; }

 protected:
  int current_;
};

/// Asked after each iteration whether to give up this inverse. `done` counts the solve's iterations with it,
/// and `toGo` forecasts those still needed. It must answer alike on all ranks.
using LeaveTest = std::function<bool(int done, int iterationsLeft, const std::function<double()>& toGo)>;

/// Iterates with one inverse, restarting from the true residual until the criterion is satisfied.
class RestartLoop {
 public:
  /// Keeps references to the inverse and the options. Only the methods that work on H need `projected`.
  RestartLoop(Inverse& inverse, const ProjectedSystem& projected, const IterationOptions& options,
              const IterationRecipe& recipe);

  /// Sets the state's status. If told to leave, it gives up early, as `Stagnated`.
  void solve(SolveState& state, WidthPolicy& width, const LeaveTest& shouldLeave);
  /// The same for a right-hand side of the library's own. It iterates on `width` columns, never leaves, and
  /// changes nothing that later solves depend on.
  void probe(SolveState& state, int width);
  bool gaveUpEarly() const { return gaveUpEarly_; }

  /// The step of stationary iterations, which is chosen when first asked for; and the same, or 0 until then.
  /// A chosen step is at most 1, and safely below `2 / lambda_max(H)`.
  double relaxation();
  double chosenRelaxation() const { return relaxation_; }
  const Recycler& recycler() const { return recycler_; }

 private:
  Status runCycles(SolveState& state, WidthPolicy& width, const LeaveTest& shouldLeave);
  Stop runCycle(SolveState& state, WidthPolicy& width, const LeaveTest& shouldLeave, double target);

  const IterationOptions& options_;
  IterationRecipe recipe_;
  double relaxation_;
  int firstIteration_ = 0;  ///< Of the solve, when it came to this inverse.
  bool gaveUpEarly_ = false;
  Weights weights_;
  Recycler recycler_;
  MethodParts parts_;
};

}  // namespace Cimmino::detail
