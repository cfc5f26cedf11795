#pragma once

// Dependent rows that show without a factorization. Calls are collective.

#include "Cimmino/linalg/Matrix.hpp"

namespace Cimmino::detail {

/// Whether a row is empty, or a multiple of another. Rows have unit length. In a square matrix it looks only
/// if some row lacks a diagonal entry.
bool hasRepeatedRows(const Matrix& b);

/// About how close two rows come that are multiples but for tiny entries, as where a penalty ties unknowns
/// together; 1 if there are none. Rows have unit length, so its inverse is a lower estimate of `|B^-1|`.
double distanceOfTiedRows(const Matrix& b);

/// For `B = Dr A Dc`: whether some rows of A sum to zero and touch no others, as those of a piece of mesh do
/// that no boundary condition holds. It may miss one where the rest takes very many passes to reach.
bool hasFloatingPiece(const Matrix& b, const std::vector<double>& dc);

/// Whether the rows of `Dr^-1 B` add up to zero.
bool rowsCancel(const Matrix& b, const std::vector<double>& dr);

}  // namespace Cimmino::detail
