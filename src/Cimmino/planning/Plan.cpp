#include "Cimmino/planning/Plan.hpp"

namespace Cimmino::detail {

double Cost::iterationFor(const Use& use) const {
  // A preconditioner is applied about this many times as often as one solve would apply it.
  constexpr double usesOfALinearMap = 20;
  return iteration * (1 + furtherColumn * (use.rightHandSides - 1) + use.earlierSolves) *
         (use.linearMap ? usesOfALinearMap : 1);
}

void Plan::estimateMemory(const Load& load, const SolverOptions& options, double doubt) {
  // Unless the user has set a budget, the first rank may prepare in the memory of its idle neighbours.
  const double preparing = options.memoryBudget > 0 ? preparingMegabytes(footprint, load) : 0;
  const double solving = solvingMegabytes(footprint, load, std::max(width, options.iteration.blockSize));
  cost.megabytes = std::max(preparing, solving);
  cost.leastMegabytes = std::max(preparing, solving / doubt);
}

}  // namespace Cimmino::detail
