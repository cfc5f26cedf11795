#include "Cimmino/projection/LocalProjection.hpp"

namespace Cimmino::detail {

ProjectionPointer makeProjection(const ProjectionParts& parts) {
  if (parts.recipe.make) return parts.recipe.make(parts);
  switch (parts.recipe.form) {
    case Form::Augmented: return makeAugmentedProjection(parts);
    case Form::Square: return makeSquareProjection(parts);
    case Form::Sweep: return makeSweepProjection(parts);
    case Form::Whole: return makeWholeProjection(parts);
    case Form::Gram:
    case Form::Auto: break;
  }
  return makeGramProjection(parts);
}

}  // namespace Cimmino::detail
