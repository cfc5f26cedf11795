#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "Cimmino/core/Result.hpp"
#include "Cimmino/linalg/Panel.hpp"

namespace Cimmino::detail {

/// The values of `Iteration/Method`.
enum class Method { Auto, BlockCg, Stationary };
enum class ErrorEstimate { Auto, Probe };
/// How far to go on after the stopping test has passed: while x may be poor, not at all, or until every
/// equation holds to rounding.
enum class Refining { Auto, None, Full };
enum class StoppingTest { Residual, BackwardError };
/// `Multiplicity` preconditions H by the number of blocks that touch each column, and `Coarse` by a
/// correction for its slow modes. `Auto` is `Multiplicity`, unless the plan chooses the other.
enum class Weighting { Multiplicity, None, Coarse, Auto };
/// `Auto` lets the extra columns leave once the residual falls fast.
enum class Narrowing { Auto, None };

/// What the residual's norm is divided by: the least of the norms that are named. An adapter sets it for one
/// solve.
struct Reference {
  bool rightHandSide = true;
  bool start = false;  ///< The residual of the guess.
  double fixed = HUGE_VAL;
  bool endsAtRounding = true;  ///< Whether those two ask for no smaller residual than rounding allows.
  double share = 1;            ///< A factor on the result.
};

/// The sublist "Iteration".
struct IterationOptions {
  Method method = Method::Auto;
  int blockSize = 0;  ///< 0 to choose.
  int widenAfter = 0;
  Narrowing narrowing = Narrowing::Auto;
  Weighting weighting = Weighting::Auto;
  StoppingTest test = StoppingTest::Residual;
  double tolerance = 1e-8;
  double absoluteTolerance = 0;
  Refining refinement = Refining::Auto;
  int maximumIterations = 10000;
  double relaxation = 0;  ///< 0 to choose.
  double recycleMegabytes = 256;
  ErrorEstimate errorEstimate = ErrorEstimate::Auto;
  Reference reference;
};

/// The norm that a residual is held against, over that of b. `start`, `fixed` and `rounding` are over that
/// too.
inline double allowedShare(const IterationOptions& options, double start, double fixed, double rounding) {
  const Reference& named = options.reference;
  const double floor = std::min(1.0, rounding / options.tolerance);
  const double own = std::max(std::min(named.start ? start : HUGE_VAL, fixed), floor);
  return named.share * std::min(named.rightHandSide ? 1 : HUGE_VAL, own);
}

/// When one right-hand side goes on without the extra columns of its block.
struct NarrowingRule {
  int narrowest = 0;          ///< The least block size that may change to CG on one column; 0 for never.
  int firstSteps = 0;         ///< The iterations that must come first.
  double fastFall = 0;        ///< The fall of the residual over three iterations that starts it.
  double worthwhileFall = 0;  ///< Block CG resumes if that fall drops below this factor.
};

/// `H = M B` for an inverse M that makes it symmetric and positive semidefinite, on column panels.
struct ProjectedSystem {
  PanelMap h;
  /// Makes the map `Z += C R` for the weighting `Coarse`, or an empty one if H has no slow modes. Collective.
  std::function<PanelMap()> makeCorrection;
};

enum class Stop;
class CorrectionCycle;
class SolveState;
struct MethodParts;

/// An iteration that a plan can name.
struct NamedMethod {
  const char* name;  ///< For the report.
  /// Iterates until the cycle says to stop. Extra columns, from the seed, may make its own up to `width`.
  Stop (*run)(const MethodParts& parts, CorrectionCycle& cycle, int width, std::uint64_t seed);
  /// A method may have a step that needs no cycle, for some inverses. Returns whether it has taken one.
  bool (*stepWithoutCycle)(const MethodParts& parts, SolveState& state) = nullptr;
};

/// Belos's CG on H, by blocks or for one column. The weights and the recycled vectors precondition it.
extern const NamedMethod blockCgMethod;
/// Classical block Cimmino: `D += omega M (R - B D)`.
extern const NamedMethod stationaryMethod;
/// These three work on B, with any inverse as their preconditioner. The first is Belos's. The others take one
/// column, and flexible CG needs a symmetric inverse.
extern const NamedMethod flexibleGmresMethod;
extern const NamedMethod flexibleCgMethod;
extern const NamedMethod gcrMethod;

/// The column panels of a cycle's width that block CG holds at once.
constexpr int blockCgPanels = 8;

/// How to iterate on one set of blocks.
struct IterationRecipe {
  NamedMethod method = blockCgMethod;
  Weighting weighting = Weighting::None;
  NarrowingRule narrowing;
  /// The iterations between two true residuals. In between, the method's recurrence stands in for the true
  /// residual, until it says that the test may pass.
  int measureEvery = 1;
  /// Whether H is that of a rounded matrix, so that the recurrence drifts from the true residual.
  bool isRounded = false;
  int basis = 10;  ///< GCR's directions between two restarts.
  double recycleMegabytes = 0;
  double spareMegabytes = HUGE_VAL;  ///< What the budget leaves on this rank.
  bool hasRoomForCycle = true;       ///< If not, a method that can do without one must.
  std::uint64_t seed = 1;
};

}  // namespace Cimmino::detail
