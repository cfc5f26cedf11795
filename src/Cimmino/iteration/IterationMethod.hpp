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

}  // namespace Cimmino::detail
