#include "Cimmino/iteration/StoppingCriterion.hpp"

namespace Cimmino::detail {

CriterionPointer StoppingCriterion::create(const JudgedSystem& system, const Panel& b, const Panel& guess,
                                           const IterationOptions& options) {
  return system.goal == Goal::LeastSquares ? makeLeastSquaresCriterion(system, b, options)
                                           : makeResidualCriterion(system, b, guess, options);
}

Panel StoppingCriterion::residualOf(const Panel& x) const {
  Panel r = b_.withWidth(b_.width());
  system_.multiply(x, r);
  axpby(1, b_, -1, r);
  return r;
}

double StoppingCriterion::spreadOf(const std::vector<double>& factors) const {
  const double largest = team().max(factors.empty() ? 0 : *std::max_element(factors.begin(), factors.end()));
  return largest / std::sqrt(team().sum(static_cast<double>(factors.size())));
}

}  // namespace Cimmino::detail
