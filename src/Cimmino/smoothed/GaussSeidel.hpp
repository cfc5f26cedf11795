#pragma once

#include "Cimmino/smoothed/NodeMatrix.hpp"

namespace Cimmino::detail {

/// Added to the diagonal on every level, where the finest has a diagonal of ones. It is above what rounding
/// leaves of a null vector's energy, so a singular matrix needs no special case.
constexpr double diagonalShift = 1e-11;

/// Symmetric Gauss-Seidel by nodes on this rank's rows of a symmetric matrix A.
///
/// It keeps one triangle in single precision, and each sweep reads that once. Vectors and sums are in double
/// precision, so it is a linear map to that precision. They have one or two `columns`, and `x` and `work`
/// have room for the ghosts.
class GaussSeidel {
 public:
  /// `standsAlone` if only `relax` will be called. It has no rows yet.
  GaussSeidel(const NodeMatrix& a, bool standsAlone);
  /// False if the diagonal block shows that A is indefinite.
  bool addRow(const BlockRow<double>& row);
  /// After the last row. Collective.
  void finish();

  const NodeColumns& nodes() const { return nodes_; }
  int size() const { return lower_.height; }
  const double* inverseDiagonal(int node) const {
    return &inverses_[static_cast<std::size_t>(node) * size() * size()];
  }
  /// An estimate for `D^-1 A` on this rank's rows.
  double largestEigenvalue() const;

  /// x becomes the smoother's solution for r. If it stands alone, a damped Jacobi step between the two sweeps
  /// takes in the entries on other ranks. Collective.
  void relax(int columns, const double* r, double* x, double* work) const;
  /// The same, or unless `fromZero` a step from x, and `work` becomes the residual. Collective.
  void presmooth(int columns, const double* r, double* x, double* work, bool fromZero) const;
  /// A step from x. Collective.
  void postsmooth(int columns, const double* r, double* x, double* work) const;

 private:
  template <bool FromZero, class V>
  void sweepBackward(V* t, V* x) const;
  template <bool LeavesResidual, class V>
  void sweepForward(const V* r, V* t, V* x) const;
  /// `t -= factor G x` for the entries G that the sweeps leave out.
  template <class V>
  void subtractOutside(V* x, V* t, double factor = 1) const;

  NodeColumns nodes_;
  bool standsAlone_;
  double outsideNorm_ = 0;  ///< A bound on that of `D^-1 G`.
  FloatBlocks lower_;
  FloatBlocks outside_;           ///< G's rows that are not empty,
  std::vector<int> outsideRows_;  ///< and their nodes.
  std::vector<double> inverses_;
};

}  // namespace Cimmino::detail
