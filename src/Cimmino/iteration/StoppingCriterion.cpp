#include "Cimmino/iteration/StoppingCriterion.hpp"

namespace Cimmino::detail {

CriterionPointer StoppingCriterion::create(const JudgedSystem& system, const Panel& b, const Panel& guess,
                                           const IterationOptions& options) {
  return system.goal == Goal::LeastSquares ? makeLeastSquaresCriterion(system, b, options)
                                           : makeResidualCriterion(system, b, guess, options);
}

Panel JudgedSystem::residual(const Panel& x, const Panel& b) const {
  Panel r = b.withWidth(b.width());
  multiply(x, r);
  axpby(1, b, -1, r);
  return r;
}

}  // namespace Cimmino::detail
