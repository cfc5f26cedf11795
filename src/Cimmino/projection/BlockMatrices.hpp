#pragma once

// The matrices whose factorizations give a block's minimum-norm solutions.

#include <optional>

#include "Cimmino/linalg/Csr.hpp"

namespace Cimmino::detail {

/// Takes the block's dense columns out of it, and returns them as rows. Each would fill a square of the Gram
/// matrix.
Csr extractDenseColumns(Compressed& block);
/// From the lower triangle of `S S^T`, makes that of `[S S^T, D; D^T, -I]`, whose Schur complement is the
/// Gram matrix of `[S, D]`. `dense` is `D^T`.
void appendBorder(const Csr& dense, Csr& gram);

/// The lower triangle of `B B^T` with all its diagonal, or nothing if it has more than `limit` entries.
std::optional<Csr> gramMatrix(const Compressed& block, std::size_t limit);

/// Which entries of a Gram matrix are on its diagonal, or at least `tolerance` in size.
std::vector<bool> significantEntries(const Csr& gram, double tolerance);
/// Those entries alone. Each of the others is added, in size, to both its diagonal entries, so the result is
/// no smaller than the Gram matrix: it stays positive definite, and the inexact projection a contraction.
Csr thinned(const Csr& gram, const std::vector<bool>& keep);

/// The lower triangle of `[alpha I, B^T; B, -delta I]`.
Csr augmentedMatrix(const Compressed& block, double alpha, double delta = 0);

/// The lower triangle of `B B^T` by dense products, if the rows are so few and long that this is faster. That
/// is the case of a regression.
std::optional<Csr> denseGramMatrix(const Csr& block, int columns);

}  // namespace Cimmino::detail
