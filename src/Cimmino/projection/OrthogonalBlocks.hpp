#pragma once

#include "Cimmino/projection/LocalProjection.hpp"

namespace Cimmino::detail {

/// `B^-1` by the augmented block Cimmino method (Duff, Guivarch, Ruiz and Zenadi, 2015), for blocks without
/// copied rows.
///
/// A column that m blocks share gets m - 1 extra columns that make those blocks orthogonal. But for a
/// rotation of these m unknowns, each block then has its own copy of the column, and the extra unknowns are
/// the differences G between the copies. With the blocks' projections P, which no longer overlap, the
/// differences vanish for `x = w - (I - P) G^T S^-1 G w`, where w has the blocks' own solutions and `S = G (I
/// - P) G^T`.
InversePointer orthogonalBlocks(const Matrix& b, const MakeBlocks& blocks,
                                std::vector<ProjectionRecipe> recipes);

}  // namespace Cimmino::detail
