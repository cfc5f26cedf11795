#pragma once

#include <memory>

#include "Cimmino/iteration/CorrectionCycle.hpp"
#include "Cimmino/iteration/Recycler.hpp"

namespace Cimmino::detail {

class ProjectionOperator;

/// A way to find a cycle's correction.
class IterationMethod {
 public:
  virtual ~IterationMethod() = default;
  /// Iterates until the cycle says to stop. Extra columns, from the seed, may make its own up to `width`.
  virtual Stop run(CorrectionCycle& cycle, int width, std::uint64_t seed) = 0;
};

/// What a method is made from. It keeps the references.
struct MethodParts {
  const ProjectionOperator& h;
  ProjectionSum& projections;
  const IterationRecipe& recipe;
  const Weights& weights;
  Recycler& recycler;
  std::function<double()> relaxation;
};

using MethodPointer = std::unique_ptr<IterationMethod>;

/// Belos's CG on H, by blocks or for one column. The weights and the recycled vectors precondition it.
MethodPointer makeBlockCg(const MethodParts& parts);
/// Classical block Cimmino: `D += omega sum_k B_k^+ (R - B D)_k`.
MethodPointer makeStationary(const MethodParts& parts);
/// Belos's flexible GMRES on B, preconditioned by the inexact inverse of one block.
MethodPointer makeFlexibleGmres(const MethodParts& parts);

/// The column panels of a cycle's width that block CG holds at once.
constexpr int blockCgPanels = 8;

}  // namespace Cimmino::detail
