#pragma once

#include "Cimmino/direct/DirectSolver.hpp"

namespace Cimmino::detail {

/// A small linear system to which all ranks contribute, and that the root alone factors. Calls are
/// collective.
class SmallSystem {
 public:
  /// A dense term of the matrix.
  struct Term {
    std::vector<int> rows, columns;
    Dense values;
  };

  /// The matrix is the sum of all ranks' terms, plus `shift` times the identity. Its factors are sparse where
  /// that takes far less memory.
  SmallSystem(Team team, int order, std::vector<Term> terms, double shift);

  /// About the most that the root takes, if all ranks' terms have so many values together.
  static double megabytes(double order, double values) {
    return sizeof(double) * (order * order + values) / megabyte;
  }

  int order() const { return order_; }
  /// `solve` then allocates nothing.
  void reserve(int width);
  /// The right-hand sides are the sums of all ranks' B. Every rank gets the solutions, which are not finite
  /// if the matrix is singular.
  void solve(Dense& b, bool transposed = false);

 private:
  Team team_;
  int order_;
  DenseLu dense_;
  std::unique_ptr<DirectSolver> sparse_;
  std::vector<double> work_;
};

}  // namespace Cimmino::detail
