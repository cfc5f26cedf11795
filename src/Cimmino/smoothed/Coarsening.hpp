#pragma once

// One step of smoothed aggregation (Vanek, Mandel and Brezina, 1996).

#include "Cimmino/smoothed/GaussSeidel.hpp"

namespace Cimmino::detail {

/// The vectors that a matrix nearly annihilates, by rows: a block of `size` by `width` for each node.
struct NearNullSpace {
  int width = 1;
  std::vector<double> values{};
};

/// Turns a Gram matrix `V^T V` into the R of `V = Q R`, and writes the matrix that takes V to Q. A vector
/// that depends on the earlier ones gets a column of zeros in Q, as do some rotations of a few nodes in a
/// line.
void factorGram(double* r, int n, double* toBasis);

/// Each own node's strong neighbours on the same rank.
class StrongGraph {
 public:
  /// Keeps the reference.
  explicit StrongGraph(const NodeMatrix& a) : a_(a) {}
  void addRow(const BlockRow<double>& row);

  /// Each node's aggregate, or -1 if the smoother alone solves for it. Aggregates are numbered from 0.
  std::vector<int> aggregates() const;

 private:
  const NodeMatrix& a_;
  std::vector<std::size_t> start_{0};
  std::vector<int> index_;       ///< The strongest of a row comes first.
  std::vector<char> isCoupled_;  ///< Whether it has any strong neighbour, on whichever rank.
  std::vector<double> strength_;
};

/// The prolongation from the aggregates, which reproduces the near null space. That becomes the coarse
/// level's. Collective.
Prolongation smoothedProlongation(const NodeMatrix& a, const GaussSeidel& smoother,
                                  const std::vector<int>& aggregateOf, NearNullSpace& nearNull);

}  // namespace Cimmino::detail
