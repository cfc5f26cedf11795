#pragma once

#include "Cimmino/linalg/Matrix.hpp"

namespace Cimmino::detail {

/// The row inner-product graph: edge (i, j) costs `|r_i . r_j|`, the cosine between two rows of unit
/// length. A column with c entries adds c^2 edges, so one with more than sqrt(n) keeps only its largest.
Matrix buildRipGraph(const Matrix& scaled);

}  // namespace Cimmino::detail
