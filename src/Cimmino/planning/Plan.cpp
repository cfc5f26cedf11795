#include "Cimmino/planning/Plan.hpp"

#include <array>

namespace Cimmino::detail {

Statistics::Attempt describe(const Plan& plan, const ProjectionRecipe& rung, bool isSymmetric) {
  constexpr std::array methods{"sweeps", "one block", "RIP blocks", "transposed factors"};
  constexpr std::array forms{"Auto", "Augmented", "Gram", "Sweep", "LU", "LU"};
  const bool isRip = plan.kind != Plan::Blocks || plan.partition.method == PartitionMethod::Rip;
  return {isRip ? methods[plan.kind] : "blocks",
          plan.partition.blocks,
          rung.form == Form::Whole && isSymmetric ? "LDL^T" : forms[static_cast<int>(rung.form)],
          rung.factor.precision == Precision::Single ? "Single" : "Double",
          rung.factor.compression,
          0,
          ""};
}

}  // namespace Cimmino::detail
