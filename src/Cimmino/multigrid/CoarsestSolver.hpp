#pragma once

#include "Cimmino/linalg/Dense.hpp"
#include "Cimmino/multigrid/Level.hpp"

namespace Cimmino::detail {

/// Dense LU of a small level that one rank holds whole.
///
/// Each pivot is computed from its row's sum, as Grassmann, Taksar and Heyman do. For an M-matrix nothing
/// then cancels, so the pivot of a floating piece is exactly zero, and that of a weakly held piece is
/// accurate. LAPACK could not tell the two apart.
class CoarsestSolver {
 public:
  /// `mass` is as in `CoarseLevel`.
  CoarsestSolver(const Level& level, const std::vector<double>& mass);

  bool isIndefinite() const { return isIndefinite_; }
  bool isSingular() const { return isSingular_; }
  /// `r` is divided by the level's pivots. The unknown of a null pivot is set to zero.
  void solve(const float* r, float* x);

 private:
  Dense factors_;  ///< With the inverse pivots on the diagonal.
  std::vector<double> rowScale_, work_;
  bool isIndefinite_ = false;
  bool isSingular_ = false;
};

}  // namespace Cimmino::detail
