#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "Cimmino/core/Result.hpp"

namespace Cimmino::detail {

/// The first two are the user's words.
enum class Method { BlockCg, Stationary, FlexibleGmres };
enum class ErrorEstimate { Auto, Probe };
enum class StoppingTest { Residual, BackwardError };
/// `Multiplicity` preconditions H by the number of blocks that touch each column.
enum class Weighting { Multiplicity, None };
/// `Auto` lets the extra columns leave once the residual falls fast.
enum class Narrowing { Auto, None };

/// The sublist "Iteration".
struct IterationOptions {
  Method method = Method::BlockCg;
  int blockSize = 0;  ///< 0 to choose.
  int widenAfter = 0;
  Narrowing narrowing = Narrowing::Auto;
  Weighting weighting = Weighting::Multiplicity;
  StoppingTest test = StoppingTest::Residual;
  double tolerance = 1e-8;
  int maximumIterations = 10000;
  double relaxation = 0;  ///< 0 to choose.
  double recycleMegabytes = 256;
  ErrorEstimate errorEstimate = ErrorEstimate::Auto;
};

/// When one right-hand side goes on without the extra columns of its block.
struct NarrowingRule {
  int narrowest = 0;          ///< The least block for which that pays; 0 for never.
  int firstSteps = 0;         ///< Not before so many iterations,
  double fastFall = 0;        ///< and once the residual falls by this factor in three.
  double worthwhileFall = 0;  ///< The block resumes if it then falls by less than this.
};

/// How to iterate on one set of blocks.
struct IterationRecipe {
  Method method = Method::BlockCg;
  Weighting weighting = Weighting::None;
  NarrowingRule narrowing;
  int measureEvery =
      1;  ///< Between true residuals, the recurrence's stands in, unless that says it may pass.
  bool isRounded =
      false;  ///< Whether H is that of a rounded matrix, so that the recurrence drifts from the truth.
  double recycleMegabytes = 0;
  std::uint64_t seed = 1;
};

/// When a slow iteration gives up.
struct Patience {
  int reviewEvery = 0;       ///< 0 for never.
  double credit = HUGE_VAL;  ///< A plateau promises endless iterations, so at most this many times those done
                             ///< are believed.
  double mostAhead = HUGE_VAL;  ///< It gives up when it believes that more iterations than these remain.
};

}  // namespace Cimmino::detail
