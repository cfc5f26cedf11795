#pragma once

#include <memory>

#include "Cimmino/iteration/CorrectionCycle.hpp"
#include "Cimmino/iteration/Recycler.hpp"
#include "Cimmino/iteration/SolveState.hpp"

namespace Cimmino::detail {

/// A way to find a cycle's correction.
class IterationMethod {
 public:
  virtual ~IterationMethod() = default;
  /// Before the first cycle, a method may take a step that needs none. Returns whether it has.
  virtual bool stepWithoutCycle(SolveState& /*state*/) { return false; }
  /// Iterates until the cycle says to stop. Extra columns, from the seed, may make its own up to `width`.
  virtual Stop run(CorrectionCycle& cycle, int width, std::uint64_t seed) = 0;
};

/// What a method is made from: the operators B and H, and an inverse. It keeps the references.
struct MethodParts {
  const DistributedBlocks& system;
  Inverse& inverse;
  PanelMap h;
  const IterationRecipe& recipe;
  const Weights& weights;
  Recycler& recycler;
  std::function<double()> relaxation;
};

using MethodPointer = std::unique_ptr<IterationMethod>;

}  // namespace Cimmino::detail
