#pragma once

#include <complex>
#include <functional>
#include <memory>

#include "Cimmino/direct/Factorization.hpp"
#include "Cimmino/linalg/Csr.hpp"
#include "Cimmino/parallel/Team.hpp"

namespace Cimmino::detail {

/// One rank's rows of a square matrix.
struct MatrixPiece {
  MatrixView rows;
  int size = 0;                       ///< Of the whole matrix.
  int firstRow = 0;                   ///< The number of the first in it.
  const int* columnIds = nullptr;     ///< The number of each column in it, if that is another.
  const double* imaginary = nullptr;  ///< Of a complex matrix, for each entry. `rows` has the real parts.
  std::function<void()> release{};  ///< If it is set, an engine that has made its own copy may free this one.

  /// Entry k as a real or a complex number.
  template <class Scalar>
  Scalar value(std::size_t k) const {
    if constexpr (std::is_floating_point_v<Scalar>) {
      return static_cast<Scalar>(rows.value[k]);
    } else {
      return Scalar(std::complex<double>(rows.value[k], imaginary[k]));
    }
  }

  /// Within a factor of 1.5 of its magnitude.
  double sizeOf(std::size_t k) const {
    return std::abs(rows.value[k]) + (imaginary != nullptr ? std::abs(imaginary[k]) : 0);
  }

  /// Calls `visit(row, column, k)` for each entry k. With `mirrors`, it does so for its mirror image too.
  template <class Visit>
  void forEntries(bool mirrors, Visit&& visit) const {
    for (int i = 0; i < rows.rows; ++i) {
      for (std::size_t k = rows.start[i], end = rows.start[i + 1]; k < end; ++k) {
        visit(i, rows.index[k], k);
        if (mirrors && rows.index[k] != i) visit(rows.index[k], i, k);
      }
    }
  }
};

/// A direct solver for one matrix: MUMPS, the supernodal one, KLU2 or LAPACK's band solver. Calls are
/// collective over its group, on which the vectors lie as the rows do. Only MUMPS has a group of more than
/// one rank.
class Engine {
 public:
  virtual ~Engine() = default;

  /// `order` is on the root, and gives the place of each row; empty to choose one.
  virtual Forecast analyze(const MatrixPiece& matrix, const std::vector<int>& order) = 0;
  /// On the root of a shareable factorization: the order, unless columns have been moved to the diagonal.
  /// Then, the column in each place.
  virtual std::vector<int> order() const { return {}; }
  virtual std::vector<int> matchedColumns() const { return {}; }
  /// Uses the present values every time, and at most so many megabytes on this rank.
  virtual Verdict factor(const MatrixPiece& matrix, double megabytes) = 0;
  /// Overwrites the columns with the solutions. A complex value is two neighbouring doubles, and
  /// `leadingDimension` counts values. The transpose is not conjugated.
  virtual void solve(double* columns, int width, int leadingDimension, bool transposed) = 0;
  /// Makes room for solves of that width.
  virtual void reserve(int /*width*/) {}
  /// Whether it also solves real columns that are stored by rows, as a panel's are. The next call does that.
  virtual bool solvesPanels() const { return false; }
  virtual void solvePanel(double* /*rows*/, int /*width*/, bool /*transposed*/) {}
};

/// An engine that has a whole matrix on one rank, and does not look for null pivots.
class SerialEngine : public Engine {
 public:
  /// The least magnitude on the diagonal of the last factorization's U or D.
  virtual double smallestPivot() const = 0;
};

/// The engine that the options name, or null if they name one of Amesos2's other solvers.
///
/// "Auto" takes the one with the least work for the matrix and the expected solves. If another than MUMPS
/// then meets a tiny pivot, fills in or fails a test of its backward error, MUMPS takes over in the end. So
/// only MUMPS gives the verdict that a matrix is singular.
std::unique_ptr<Engine> makeEngine(const Team& group, MatrixKind structure, const FactorOptions& options);

}  // namespace Cimmino::detail
