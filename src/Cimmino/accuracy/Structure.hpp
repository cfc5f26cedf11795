#pragma once

// Small singular values of `B = Dr A Dc` that show without a solve. B's rows have unit length. Calls are
// collective.

#include "Cimmino/scaling/Scaling.hpp"

namespace Cimmino::detail {

/// Whether a row is empty, or a multiple of another. In a square matrix it looks only if some row lacks a
/// diagonal entry.
bool hasRepeatedRows(const Matrix& b);

/// Whether the rows of `Dr^-1 B` add up to zero.
bool rowsCancel(const Matrix& b, const std::vector<double>& dr);

/// Whether some rows or some columns of a square A sum to zero and touch no others, as those of a piece of
/// mesh do that no boundary condition holds. It may miss one where the rest takes very many passes to reach.
bool hasFloatingPiece(const Matrix& b, const Scaling& scaling);
/// The same where small sums count as zero, and weak entries as none; or whether weak entries alone join
/// two pieces.
bool hasNearlyFloatingPiece(const Matrix& b, const Scaling& scaling, int mostPasses);

/// About how close two rows come that are multiples but for tiny entries, as where a penalty ties unknowns
/// together; 1 if there are none. Its inverse is a lower estimate of `|B^-1|`.
double distanceOfTiedRows(const Matrix& b);

/// The least share of a diagonal entry of a square A that the rest of its row leaves, or the same for the
/// columns if that is more. If it is positive, its inverse bounds that of A with a unit diagonal (Varah,
/// 1975).
double leastDominance(const Matrix& b, const Scaling& scaling);

/// The ratio of the largest to the smallest of A's rows. A row that only fixes one unknown may have any size.
double contrastOfRows(const Matrix& scaled, const Scaling& scaling);

}  // namespace Cimmino::detail
