#pragma once

#include <algorithm>

#include "Cimmino/core/Result.hpp"

namespace Cimmino::detail {

enum class IterationMethod { BlockCg, Stationary };
enum class StoppingTest { Residual, BackwardError };
/// `Multiplicity` preconditions H by the number of blocks that touch each column.
enum class Weighting { Multiplicity, None };
/// `Auto` lets the extra columns leave once the residual falls fast.
enum class Narrowing { Auto, None };

/// The number that a stopping test compares with the tolerance.
inline double testedValue(StoppingTest test, const Residual& residual) {
  return test == StoppingTest::Residual ? std::max(residual.relative, residual.scaledRelative)
                                        : residual.backwardError;
}

/// What the set-up has learned of the iteration ahead.
struct Outlook {
  double cut = 0;             ///< The inner products that the blocks leave out.
  bool fewSlowModes = false;  ///< Too few for extra columns to pay.
};

struct IterationOptions {
  IterationMethod method = IterationMethod::BlockCg;
  int blockSize = 0;  ///< 0 to choose.
  int widenAfter = 0;
  Narrowing narrowing = Narrowing::Auto;
  Weighting weighting = Weighting::Multiplicity;
  StoppingTest test = StoppingTest::Residual;
  double tolerance = 1e-8;
  int maximumIterations = 10000;
  double relaxation = 0;  ///< 0 to choose.
  double recycleMegabytes = 256;
};

}  // namespace Cimmino::detail
