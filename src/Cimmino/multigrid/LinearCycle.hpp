#pragma once

#include "Cimmino/multigrid/Hierarchy.hpp"

namespace Cimmino::detail {

/// A cycle on a hierarchy that is a fixed linear map, in double precision. It has a transpose, and it is
/// symmetric and definite if the matrix is.
///
/// Where the K-cycle takes two Krylov steps, this takes two steps of a fixed length (Axelsson and
/// Vassilevski, 1989). Calls are collective.
class LinearCycle {
 public:
  /// Keeps the reference. The levels keep their doubles, and none has been adapted.
  explicit LinearCycle(const Hierarchy& hierarchy);

  double* input() { return vectors_[0].r.data(); }
  /// Returns the approximate solution. Allocates nothing.
  const double* run(bool transposed);

 private:
  struct Vectors {
    std::vector<double> r, x, residual, firstX, byAggregate;
  };

  /// From the stage's r to its x: one cycle, and all that the stage before asks for.
  void cycleFrom(int depth);
  void solveOn(int depth);
  /// `v` becomes the smoother's solution for it.
  void smooth(const Level& level, double* v) const;
  /// `residual = r - M x`
  void setResidual(const Level& level, Vectors& v) const;

  const Hierarchy& hierarchy_;
  std::vector<Vectors> vectors_;
  bool transposed_ = false;
};

}  // namespace Cimmino::detail
