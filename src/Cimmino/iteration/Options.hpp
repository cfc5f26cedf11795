#pragma once

namespace Cimmino::detail {

enum class IterationMethod { BlockCg, Stationary };
enum class StoppingTest { Residual, BackwardError };
/// `Multiplicity` preconditions H by the number of blocks that touch each column.
enum class Weighting { Multiplicity, None };

struct IterationOptions {
  IterationMethod method = IterationMethod::BlockCg;
  int blockSize = 0;  ///< 0 to choose.
  int widenAfter = 0;
  Weighting weighting = Weighting::Multiplicity;
  StoppingTest test = StoppingTest::Residual;
  double tolerance = 1e-8;
  int maximumIterations = 10000;
  double relaxation = 0;  ///< 0 to choose.
  double recycleMegabytes = 256;
};

}  // namespace Cimmino::detail
