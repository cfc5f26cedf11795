#pragma once

// The engines that have a whole matrix on one rank: LAPACK's band solver, KLU2, and the supernodal one.

#include "Cimmino/direct/StaticOrder.hpp"
#include "Cimmino/graph/Ordering.hpp"
#include "Cimmino/platform/Noise.hpp"
#include "Cimmino/supernodal/Products.hpp"

namespace Cimmino::detail {

/// The most that the next function may return for factors that are kept.
constexpr double mostBackwardError = 1e-12;

/// `|b - Ax| / (|A| |x| + |b|)` in the infinity norm, where b is `noise(0, i)`. It sets r to `b - Ax`.
template <class Scalar>
double backwardError(const MatrixPiece& matrix, bool isSymmetric, const std::vector<Scalar>& x,
                     std::vector<Scalar>& r) {
  for (int i = 0; i < matrix.size; ++i) r[i] = noise(0, i);
  double largestTerm = 1;
  matrix.forEntries(isSymmetric, [&](int i, int j, std::size_t k) {
    const Scalar term = times(matrix.value<Scalar>(k), x[j]);
    r[i] -= term;
    largestTerm = std::max(largestTerm, sizeOf(term));
  });
  double residual = 0;
  for (const Scalar& value : r)
    residual = std::isfinite(sizeOf(value)) ? std::max(residual, sizeOf(value)) : HUGE_VAL;
  return residual / largestTerm;
}

/// That error, of a solve with the engine's factors.
template <class Scalar>
double backwardErrorOf(Engine& engine, const MatrixPiece& matrix, bool isSymmetric) {
  std::vector<Scalar> x(matrix.size), r(matrix.size);
  for (int i = 0; i < matrix.size; ++i) x[i] = noise(0, i);
  engine.solve(reinterpret_cast<double*>(x.data()), 1, matrix.size, false);
  return backwardError(matrix, isSymmetric, x, r);
}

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
std::unique_ptr<SerialEngine> makeBand(MatrixKind structure, BandShape shape, BandKind kind);

/// KLU2, from Amesos2, for a real matrix. It has no fronts and calls no BLAS, so it is the quickest where the
/// factors stay very sparse. Its forecast supposes that the pivots are on the diagonal.
///
/// It permutes the matrix to block triangular form, and orders each block by itself. It gives up with
/// `NoRoom` if pivoting makes the factors `mostGrowth` times as large as was forecast.
std::unique_ptr<SerialEngine> makeKlu(MatrixKind structure, double mostGrowth = HUGE_VAL);

/// The supernodal LDL^T or LU in that order, for small and medium fronts. It refines its solves where its
/// pivots were poor, and its verdict is `Inaccurate` if that does not make them backward stable.
std::unique_ptr<SerialEngine> makeSupernodal(MatrixKind structure, StaticOrder order, bool isComplex);

}  // namespace Cimmino::detail
