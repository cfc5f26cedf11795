#pragma once

// The matrices whose factorizations give a block's minimum-norm solutions.

#include <optional>

#include "Cimmino/core/Csr.hpp"

namespace Cimmino::detail {

/// A block over just the columns that it touches.
struct Compressed {
  Csr matrix;
  std::vector<int> columns;  ///< The original number of each.
};

/// `scratch` has a -1 for every original column, and has again on return.
Compressed compress(const Csr& block, std::vector<int>& scratch);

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

/// The lower triangle of `[alpha I, B^T; B, 0]`.
Csr augmentedMatrix(const Compressed& block, double alpha);

}  // namespace Cimmino::detail
