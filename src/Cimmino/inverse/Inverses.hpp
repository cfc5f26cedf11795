#pragma once

// The inverses that are a file each.

#include "Cimmino/inverse/Inverse.hpp"
#include "Cimmino/linalg/Symmetry.hpp"
#include "Cimmino/scaling/Scaling.hpp"

namespace Cimmino::detail {

/// A nested dissection of one matrix, on the root. It takes long to find, so several inverses may use it in
/// turn.
struct Dissection {
  std::vector<int> order;
  std::vector<int> columnAt;  ///< The column that is matched to each row, if they were matched.
};

struct FactoredOptions {
  FactorOptions factor;
  bool dissect = false;       ///< Whether to order by nested dissection on all ranks, and not on the root.
  bool matchColumns = false;  ///< Whether to move large entries to the diagonal before nested dissection.
  /// If it is set, it gives the factors that make a real matrix's present values symmetric, or null.
  std::function<std::shared_ptr<const Symmetrizer>()> symmetrizer{};
  std::shared_ptr<Dissection> dissection{};  ///< If it is null, each inverse has its own.
};

/// Whether a matrix with rows of unit length has one whose diagonal entry is no pivot. If it is symmetric,
/// the root then needs its values to order it. Collective.
bool hasWeakDiagonal(const Matrix& b);

/// `B^-1` by an LU factorization, or by LDL^T where B can be scaled to a symmetric matrix. If B is the real
/// form of a complex matrix, that matrix is factored. The inverses of one recipe share their workspace.
MakeInverse factored(FactoredOptions options);

/// The inverse of `Dr' A^T Dc'` by `lender`, which is a transposable inverse of `Dr A Dc` that is set up
/// already. `verdict` is how that ended. The references must outlive every use.
MakeInverse transposeOf(Inverse& lender, const Verdict& verdict, const Scaling& ofLender, const Scaling& own);

/// An inverse without blocks, which may go on serving as a preconditioner after its matrix's values have
/// changed. It is then *old*, and no longer exact, until it is factored again.
class Reusable : public WrappedInverse {
 public:
  Reusable(const Matrix& b, InversePointer inner)
      : WrappedInverse(b, [&](const Matrix&) { return std::move(inner); }) {}

  Verdict factor(double megabytes, bool valuesChanged) override {
    isOld_ = false;
    return inner_->factor(megabytes, valuesChanged);
  }
  Traits traits() const override {
    Traits traits = inner_->traits();
    traits.isExact = traits.isExact && !isOld_;
    return traits;
  }
  void apply(const Panel& r, Panel& z) override {
    ++uses_;
    inner_->apply(r, z);
  }

  void keepForNewValues() { isOld_ = true; }
  bool isOld() const { return isOld_; }
  /// The calls of `apply` since the count was last taken.
  int uses() const { return uses_; }
  int takeUses() { return std::exchange(uses_, 0); }

 private:
  bool isOld_ = false;
  int uses_ = 0;
};

/// Block Jacobi for a square matrix. Each block of rows gets as many columns as it has rows, and `inner` is
/// made for that square part. The entries outside the parts are its `couplings`. If no such columns can be
/// found, its verdict is `Inaccurate`.
MakeInverse byBlocks(MakeBlocks makeBlocks, MakeInverse inner);

/// One field of a coupled system.
struct Field {
  std::vector<int> rows;  ///< This rank's, which rise. Its unknowns have the same numbers.
  /// For those rows. Up to their signs, they make its diagonal block symmetric.
  std::vector<double> weights{};
  bool isEliminated = true;     ///< Whether the later fields' Schur complements take it into account,
  bool isNearDiagonal = false;  ///< and whether a constraint's may take its diagonal for its block.
  bool isConstraint = false;
};

struct FieldOptions {
  std::function<const std::vector<Field>&()> fields;  ///< For the present values. Each row is in one.
  std::function<MakeInverse(int field)>
      inner;  ///< For a block that is weighted, and has a positive diagonal.
  Forecast forecast;
};

/// A block upper triangular inverse, so that the last field is solved first. Each field's inverse is made for
/// an approximation of its Schur complement, `B_ff - sum B_fg D_g^-1 B_gf` with the diagonals D of the
/// earlier fields. Of each term only the diagonal is kept, as it stands for a mass matrix where g is
/// elliptic, unless g is near its diagonal and f a constraint.
MakeInverse byFields(FieldOptions options);

/// Any inverse M, with a coarse correction for the directions in which it is poor.
///
/// Write `B M = I + N`. Where N is large in a few directions U, the corrected inverse is
/// `M (I + N U U^T)^-1`, which is exact on them. It goes through the matrix `I + U^T N U`, which the
/// root holds. If M inverts blocks and leaves out their couplings E, then N is taken to be `E M`, which is
/// sparse to apply. It is large where a subsystem is nearly singular, and where a coupling is strong.
MakeInverse withCoarseCorrection(MakeInverse inner);

}  // namespace Cimmino::detail
