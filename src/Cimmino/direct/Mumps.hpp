#pragma once

#include <memory>

#include "Cimmino/direct/Factorization.hpp"
#include "Cimmino/linalg/Csr.hpp"
#include "Cimmino/parallel/Team.hpp"

namespace Cimmino::detail {

/// One rank's rows of a square matrix.
struct MatrixPiece {
  MatrixView rows;
  int size = 0;                    ///< Of the whole matrix.
  int firstRow = 0;                ///< The number of the first in it.
  const int* columnIds = nullptr;  ///< The number of each column in it, if that is another.
};

/// One MUMPS instance, in either precision. Calls are collective over the group, whose root holds the
/// vectors. The matrix is distributed, or all on the root; without an order, it must be the latter.
class Mumps {
 public:
  static std::unique_ptr<Mumps> create(const Team& group, Structure structure, const FactorOptions& options);
  virtual ~Mumps() = default;

  /// `order` is on the root, and gives the place of each row; empty to choose one.
  virtual Forecast analyze(const MatrixPiece& matrix, const std::vector<int>& order) = 0;
  /// On the root: the order, unless MUMPS has moved columns to the diagonal. Then, the one in each place.
  virtual std::vector<int> order() const = 0;
  virtual std::vector<int> matchedColumns() const = 0;
  /// Uses the present values every time. Retries with more workspace, as far as this rank's `megabytes`
  /// allow.
  virtual Verdict factor(const MatrixPiece& matrix, double megabytes) = 0;
  /// Overwrites the root's columns with the solutions.
  virtual void solve(double* columns, int width, int leadingDimension, bool transposed) = 0;

  /// ICNTL(k) of the MUMPS manual.
  virtual int& control(int k) = 0;
  /// KEEP(k), of its undocumented settings.
  virtual int internalSetting(int k) const = 0;
};

}  // namespace Cimmino::detail
