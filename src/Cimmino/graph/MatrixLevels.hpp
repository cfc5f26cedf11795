#pragma once

#include <functional>
#include <optional>

#include "Cimmino/graph/SerialGraph.hpp"
#include "Cimmino/linalg/Matrix.hpp"

namespace Cimmino::detail {

/// The size of a Cholesky factor of some pattern. An LU factorization has twice both.
struct FactorSize {
  double entries = 0;
  double flops = 0;
  bool isLowerBound = false;
};

/// One breadth-first search through a matrix's rows, on the root. For the price of a few products it gives an
/// order in which neighbours lie together, and shows how the separators grow.
class MatrixLevels {
 public:
  /// Collective. If `aligned`, row i belongs with column i. Otherwise rows are neighbours if they share a
  /// column.
  MatrixLevels(const Matrix& matrix, bool aligned);

  /// Whether the pattern is small enough for one rank's 32-bit integers.
  static bool canHold(const Matrix& matrix);

  /// On the root.
  const std::vector<int>& rowsInOrder() const { return rows_; }
  /// About what a good order would give, on all ranks.
  const FactorSize& factorSize() const { return size_; }

 private:
  std::vector<int> rows_;
  FactorSize size_;
};

/// The rows around one of a matrix's, on the root. However large the matrix is, they are few.
struct Ball {
  static constexpr int number = 4;  ///< In a sample.

  /// The rows in breadth-first order. Unless the matrix is aligned, their columns follow.
  SerialGraph graph;
  int rows = 0;
  double widest = 0;     ///< The rows of a level.
  double dimension = 1;  ///< The power of the radius with which the volume grows.
};

/// Visits a ball from each equal run of the rows, on the root. Each takes no more than about so many
/// megabytes. Collective.
void forEachBall(const Matrix& matrix, bool aligned, double megabytes,
                 const std::function<void(Ball&)>& visit);

/// `MatrixLevels::factorSize` as a mean over the balls. The true factor of each is extrapolated as that of a
/// mesh of its dimension grows. The fill of a network does not show in a piece, so that gets a lower bound.
/// Collective.
FactorSize forecastFromSample(const Matrix& matrix, bool aligned, double megabytes);

/// Whether row i has column j wherever row j has column i. Collective.
bool hasSymmetricPattern(const Matrix& square);

/// The factor that a minimum degree order leaves, for a graph of any shape, in a time that is linear in its
/// edges. The cheap start of the elimination is carried out on the pattern, and the rest is extrapolated.
///
/// The vertices from `pivots` on are not part of the factor, and only link their neighbours to each other.
/// If they are the columns of B and the others its rows, the factor is that of `B B^T`.
FactorSize forecastMinimumDegree(const SerialGraph& graph, int pivots);

}  // namespace Cimmino::detail
