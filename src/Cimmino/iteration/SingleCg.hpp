#pragma once

#include "Cimmino/iteration/CorrectionCycle.hpp"

namespace Cimmino::detail {

/// Belos's CG for one column on a cycle. It makes half the passes over its vectors that block CG does, which
/// counts where H is cheap. `isRounded` is the recipe's.
Stop runSingleCg(Inverse& inverse, CorrectionCycle& cycle, const PanelMap& h, const PanelMap& precondition,
                 bool isRounded);

}  // namespace Cimmino::detail
