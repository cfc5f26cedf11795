#pragma once

#include "Cimmino/partition/DistributedBlocks.hpp"

namespace Cimmino::detail {

/// `X^T Y`, over all ranks.
Dense innerProducts(const Team& team, const Panel& x, const Panel& y);

/// Makes a column panel's columns orthonormal, in order, by Cholesky QR: one reduction a pass, and one pass
/// unless they are nearly dependent. A column with nothing left becomes seeded noise. False if that fails.
/// `loss` is the loss of orthogonality that is acceptable.
bool orthonormalize(const DistributedBlocks& system, Panel& panel, double loss);

/// If the columns have grown close to dependent, replaces the panel by Q of `Q U`, and returns U.
std::optional<Dense> separateColumns(const Team& team, Panel& panel);

}  // namespace Cimmino::detail
