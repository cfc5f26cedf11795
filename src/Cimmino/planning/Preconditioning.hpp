#pragma once

// What the strategies share that precondition B itself, and so use no projections.

#include "Cimmino/multigrid/Suitability.hpp"
#include "Cimmino/planning/CostModel.hpp"

namespace Cimmino::detail {

const Suitability& suitabilityOf(const Facts& facts);

/// Whether the parameters and the matrix leave such a plan a chance against that price.
bool mayPrecondition(const Situation& situation, double priceToBeat);
/// Throws an `InputError` unless the value of `Strategy`, which asks for such a plan, can be honoured.
void refuseUnlessSquare(const Situation& situation);

/// From passes over the matrix and a few vectors.
Cost costOf(const rates::Passes& passes, const Facts& facts, double iterations);

/// A strategy of that kind.
class PreconditioningStrategy : public Strategy {
 public:
  const char* conflict(const SolverOptions& options) const override;

 protected:
  /// A plan that may be left when it is slow. `memory` is its inverse's on the fullest rank.
  Plan newTrial(const Situation& situation, std::string method, const NamedMethod& iteration, bool coarsens,
                const Cost& cost, const Forecast& memory) const;
};

}  // namespace Cimmino::detail
