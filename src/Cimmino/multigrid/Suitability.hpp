#pragma once

#include "Cimmino/multigrid/Balance.hpp"
#include "Cimmino/scaling/Scaling.hpp"

namespace Cimmino::detail {

/// What a few passes over a square B say about relaxation and multigrid. The figures are alike on all ranks.
struct Suitability {
  enum Kind {
    NoDiagonal,  ///< A diagonal entry is zero, or rows and columns are distributed differently.
    Unsuitable,  ///< Indefinite, or far from an M-matrix under every scaling that was tried.
    Symmetric,   ///< With a strong diagonal of one sign, and at most a few negative eigenvalues as far as
                 ///< shows.
    Dominant,    ///< Diagonally dominant, with entries of any sign: relaxation converges.
    NearMMatrix
  };

  Kind kind = NoDiagonal;
  Balance balance;
  std::vector<double> diagonal;  ///< B's, with the ghosts'.
  /// Whether dense rows, such as one that normalizes the solution, are left to the Krylov method.
  bool hasBorder = false;
  int rows = 0;  ///< This rank's.
  /// About how many steps along entries lead from one row to all others.
  double radius = 0;

  /// That of the rows or of the columns, whichever have the smaller deficit.
  const Dominance& dominance() const {
    return balance.rows.deficit <= balance.columns.deficit ? balance.rows : balance.columns;
  }
  bool isSymmetric() const { return balance.isSymmetric && !hasBorder; }
  /// Whether a smooth vector shows a negative eigenvalue, which coarse levels would have too.
  bool isPlainlyIndefinite() const;
  /// For a symmetric matrix, the w that gives `diag(w) B` a positive diagonal too.
  std::vector<double> weights() const;
};

/// `Suitability::radius` for any square matrix, or 0 if it is not known. Collective.
double radiusOf(const Matrix& b);

/// `scaling` is the one that made B. Collective.
Suitability assess(const Matrix& b, const Scaling& scaling);

}  // namespace Cimmino::detail
