#pragma once

#include "Cimmino/linalg/Matrix.hpp"

namespace Cimmino::detail {

/// All ranks' rows on the root, in the order of the ranks, and none on the others. Collective.
Csr gatherRows(const Team& team, Csr rows, bool withValues);

/// The same for a distributed matrix, with global column numbers, which must fit an `int`.
Csr gatherRows(const Matrix& matrix, bool withValues);

}  // namespace Cimmino::detail
