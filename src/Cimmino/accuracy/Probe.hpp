#pragma once

#include "Cimmino/accuracy/Singularity.hpp"
#include "Cimmino/iteration/SolveState.hpp"

namespace Cimmino::detail {

/// `B y = f` as a system of its own, for the library's right-hand sides. Its backward error is the largest
/// residual over the largest entry of f. Keeps the reference.
class ScaledAsGiven {
 public:
  ScaledAsGiven(const Matrix& b, Goal goal);
  ScaledAsGiven(const ScaledAsGiven&) = delete;
  ScaledAsGiven& operator=(const ScaledAsGiven&) = delete;
  const JudgedSystem& judged() const { return judged_; }

 private:
  Scaling unit_;
  JudgedSystem judged_;
};

/// When a solve of the library's own ends.
struct Aim {
  double tolerance;
  int limit;  ///< Of its iterations.
  StoppingTest test = StoppingTest::Residual;
  int stallsAfter = 0;  ///< If it is set, the limit for a residual that has not yet fallen by one digit.
};

/// What the estimate may ask of the inverse in use.
struct InverseAtHand {
  Inverse& inverse;
  int generation = 0;    ///< Changes whenever the inverse does.
  double triedNorm = 1;  ///< From its verdict. Of blocks, it is the largest of theirs.
  /// Goes on from y with the plan's method. It is empty where no iterations may be spent on the estimate.
  std::function<Result(const JudgedSystem& system, const Panel& f, Aim aim, Panel& y)> solve;
  double setUpWork = 0, iterationWork = 0, plannedIterations = 0;
  /// If it is set, the probe starts from this solution of earlier values, and leaves its own here.
  Panel* lastProbe = nullptr;

  /// `M F` in B's variables.
  Panel apply(const Panel& f) const;
};

/// Looks for small singular values of B by solves of its own, once for each set of values. Calls are
/// collective.
///
/// The user's right-hand side may have almost nothing along their vectors, so that an iteration passes the
/// stopping test while x is wrong there. A probe has its full share along them, and it is solved until even
/// one such vector could not stay hidden in its residual. For an M-matrix, a rough solve with a vector of
/// ones does that. Any other matrix needs noise, and about half the digits of a solve. Where that would take
/// over a quarter more time and B's structure gives no cause, the probe looks only for large subspaces.
class Probe {
 public:
  /// Keeps the references.
  Probe(const Matrix& scaled, const Scaling& scaling, Goal goal, Singularity& singularity)
      : scaled_(scaled), scaling_(scaling), goal_(goal), singularity_(singularity) {}

  /// The probe's system, if it will be needed and the inverse can solve it beside the user's. It takes a few
  /// more vectors, which must fit in so many megabytes.
  Companion* companion(const InverseAtHand& inverse, double spareMegabytes);
  /// Searches for a null vector of a square B, if one is suspected.
  void settleSuspicion(const InverseAtHand& inverse, int iterations);
  /// Probes unless that has been done. `solved` is the user's solve, whose x would be 1% off if `|B^-1|` were
  /// `harmful`.
  void run(const InverseAtHand& inverse, const Result& solved, double harmful);

  /// A lower estimate of `|B^-1|`.
  double inverseNorm() const { return inverseNorm_; }
  /// The norms of the vector that B shrinks most, in the application's variables, for a unit length in B's.
  const Norms& weakest() const { return weakest_; }
  /// Whether the inverse in use could not solve the probe, so that `|B^-1|` may be far larger.
  bool isStuck(const InverseAtHand& inverse) const {
    return wasInterrupted_ || stuckGeneration_ == inverse.generation;
  }
  /// The factor by which `M r` may fall short of `B^-1 r`. It is infinite unless B is near an M-matrix.
  double shortfall(const InverseAtHand& inverse);

 private:
  enum Depth { None, Shallow, Deep };

  Depth depthFor(const InverseAtHand& inverse, const Result& solved, double harmful);
  Panel rightHandSide(const InverseAtHand& inverse) const;
  /// A dominant diagonal leaves no room for a hidden vector.
  bool isSettledByDominance();
  /// A `candidate` for a null vector is tried before noise.
  void search(const InverseAtHand& inverse, int limit, Panel candidate = {});
  void record(const Panel& y, double inverseNorm);

  const Matrix& scaled_;
  const Scaling& scaling_;
  Goal goal_;
  Singularity& singularity_;
  Depth done_ = None;
  bool wasInterrupted_ = false;
  std::optional<double> contrast_;
  std::optional<Companion> companion_;
  double inverseNorm_ = 1;
  Norms weakest_;
  int stuckGeneration_ = -1, searchedGeneration_ = -1, monotoneGeneration_ = -1;
  Panel ofOnes_;  ///< The solution for an M-matrix, until `shortfall` has used it.
  std::optional<double> shortfall_;
};

}  // namespace Cimmino::detail
