#pragma once

#include "Cimmino/inverse/Inverse.hpp"

namespace Cimmino::detail {

/// Any inverse M, with a coarse correction for the directions in which it is poor.
///
/// Write `B M = I + N`. Where N is large in a few directions U, the corrected inverse is
/// `M (I + N U U^T)^-1`, which is exact on them. It goes through the dense matrix `I + U^T N U`, which every
/// rank holds. If M inverts blocks and leaves out their couplings E, then N is taken to be `E M`, which is
/// sparse to apply. It is large where a subsystem is nearly singular, and where a coupling is strong.
MakeInverse withCoarseCorrection(MakeInverse inner);

}  // namespace Cimmino::detail
