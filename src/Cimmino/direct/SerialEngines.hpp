#pragma once

// The engines that have a whole matrix on one rank: LAPACK's band solver, and KLU2.

#include "Cimmino/direct/Engine.hpp"
#include "Cimmino/graph/Ordering.hpp"

namespace Cimmino::detail {

/// A square matrix seen as a band, with a border of dense rows and columns that come last.
struct BandShape {
  int size = 0;
  int lower = 0;  ///< The diagonals below and above the main one, without the border.
  int upper = 0;
  int border = 0;
  std::vector<int> order{};  ///< The place of each row and column. Empty if they stay where they are.

  int placeOf(int i) const { return order.empty() ? i : order[i]; }
  /// The rows of the band.
  int inner() const { return size - border; }
};

/// The band as the matrix stands. A symmetric matrix is given by its lower triangle.
BandShape naturalBand(const MatrixView& matrix, bool isSymmetric);

/// The band after rows and columns of high degree have been set aside, and the others put in breadth-first
/// order if that is narrower than their own. A periodic band comes out twice as wide, with no border. `graph`
/// is the matrix's.
BandShape reorderedBand(const MatrixView& matrix, bool isSymmetric, const SerialGraph& graph);

/// How a band is factored.
enum class BandKind {
  Real,
  Complex,
  Definite  ///< By Cholesky's method. A matrix that turns out to be indefinite is factored again as `Real`.
};

/// What the factors of that shape take. A complex flop counts as four.
Forecast bandForecast(const BandShape& shape, BandKind kind);

/// LAPACK's band solver. The border is eliminated last, by its Schur complement, so the band by itself must
/// be nonsingular.
std::unique_ptr<SerialEngine> makeBand(Structure structure, BandShape shape, BandKind kind);

/// KLU2, from Amesos2, for a real matrix. It has no fronts and calls no BLAS, so it is the quickest where the
/// factors stay very sparse. Its forecast supposes that the pivots are on the diagonal.
///
/// Without `degree`, it permutes the matrix to block triangular form, and orders each block by itself. It
/// gives up with `NoRoom` if pivoting makes the factors `mostGrowth` times as large as was forecast.
std::unique_ptr<SerialEngine> makeKlu(Structure structure, const MinimumDegree* degree = nullptr,
                                      double mostGrowth = HUGE_VAL);

/// KLU2 takes a diagonal entry as the pivot if it has at least this share of the largest candidate.
constexpr double kluPivotTolerance = 0.01;

}  // namespace Cimmino::detail
