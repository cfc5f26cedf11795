#pragma once

#include <vector>

#include "Cimmino/platform/Integers.hpp"

namespace Cimmino::detail {

/// A dense matrix that one rank holds whole, stored by columns as LAPACK wants it.
class Dense {
 public:
  Dense() = default;
  Dense(int rows, int columns)
      : rows_(rows), columns_(columns), values_(static_cast<std::size_t>(rows) * columns) {}
  static Dense identity(int n);

  int rows() const { return rows_; }
  int columns() const { return columns_; }
  std::size_t size() const { return values_.size(); }
  double* data() { return values_.data(); }
  const double* data() const { return values_.data(); }
  double& operator()(int i, int j) { return values_[static_cast<std::size_t>(j) * rows_ + i]; }
  double operator()(int i, int j) const { return values_[static_cast<std::size_t>(j) * rows_ + i]; }

 private:
  int rows_ = 0;
  int columns_ = 0;
  std::vector<double> values_;
};

/// `C = op(A) op(B) + beta C` on arrays stored by columns, where `op` is 'N' or 'T'; C is m by n.
void gemm(char opA, char opB, int m, int n, int k, const double* a, int lda, const double* b, int ldb,
          double beta, double* c, int ldc);

Dense operator*(const Dense& a, const Dense& b);
Dense transpose(const Dense& a);

/// Overwrites a symmetric matrix with the upper triangular U of `U^T U`. False if it is not definite.
bool cholesky(Dense& a);
void invertUpper(Dense& u);

/// The LU factors of a square matrix, by partial pivoting. If it is singular, solutions are not finite.
class DenseLu {
 public:
  DenseLu() = default;
  explicit DenseLu(Dense a);

  int size() const { return factors_.rows(); }
  /// Overwrites the right-hand sides with the solutions.
  void solve(Dense& b, bool transposed = false) const;

 private:
  Dense factors_;
  std::vector<int> pivots_;
};

/// The eigenvalues of a symmetric matrix in rising order. With `vectors`, they replace its columns.
std::vector<double> symmetricEigenvalues(Dense& a, bool vectors);

}  // namespace Cimmino::detail
