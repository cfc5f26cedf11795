#pragma once

#include "Cimmino/multigrid/Level.hpp"

namespace Cimmino::detail {

/// Relaxes `M w = 0` from the constant vector, and replaces M by `M diag(w)`, or with `bothSides` by
/// `diag(w) M diag(w)`. The constant vector is then closer to a null vector. Returns w. Collective.
std::vector<float> adapt(Level& level, bool bothSides);

}  // namespace Cimmino::detail
