#include "Cimmino/linalg/Dense.hpp"

#include <Teuchos_BLAS.hpp>
#include <Teuchos_LAPACK.hpp>
#include <algorithm>

#include "Cimmino/core/Error.hpp"

namespace Cimmino::detail {

Dense Dense::identity(int n) {
  Dense result(n, n);
  for (int i = 0; i < n; ++i) result(i, i) = 1;
  return result;
}

void gemm(char opA, char opB, int m, int n, int k, const double* a, int lda, const double* b, int ldb,
          double beta, double* c, int ldc) {
  if (m == 0 || n == 0) return;
  const auto mode = [](char op) { return op == 'T' ? Teuchos::TRANS : Teuchos::NO_TRANS; };
  Teuchos::BLAS<int, double>().GEMM(mode(opA), mode(opB), m, n, k, 1, a, std::max(lda, 1), b,
                                    std::max(ldb, 1), beta, c, ldc);
}

Dense operator*(const Dense& a, const Dense& b) {
  Dense c(a.rows(), b.columns());
  gemm('N', 'N', c.rows(), c.columns(), a.columns(), a.data(), a.rows(), b.data(), b.rows(), 0, c.data(),
       c.rows());
  return c;
}

Dense transpose(const Dense& a) {
  Dense t(a.columns(), a.rows());
  for (int j = 0; j < a.columns(); ++j) {
    for (int i = 0; i < a.rows(); ++i) t(j, i) = a(i, j);
  }
  return t;
}

bool cholesky(Dense& a) {
  int info = 0;
  Teuchos::LAPACK<int, double>().POTRF('U', a.rows(), a.data(), a.rows(), &info);
  for (int j = 0; j < a.columns(); ++j) {
    if (!(a(j, j) > 0)) return false;  // POTRF lets a NaN through.
    for (int i = j + 1; i < a.rows(); ++i) a(i, j) = 0;
  }
  return info == 0;
}

void invertUpper(Dense& u) {
  int info = 0;
  Teuchos::LAPACK<int, double>().TRTRI('U', 'N', u.rows(), u.data(), u.rows(), &info);
  if (info != 0) throw Error("LAPACK met a singular triangular matrix");
}

DenseLu::DenseLu(Dense a) : factors_(std::move(a)), pivots_(factors_.rows()) {
  int info = 0;
  Teuchos::LAPACK<int, double>().GETRF(size(), size(), factors_.data(), std::max(1, size()), pivots_.data(),
                                       &info);
}

void DenseLu::solve(Dense& b, bool transposed) const {
  if (b.size() == 0) return;
  int info = 0;
  Teuchos::LAPACK<int, double>().GETRS(transposed ? 'T' : 'N', size(), b.columns(), factors_.data(), size(),
                                       pivots_.data(), b.data(), size(), &info);
}

std::vector<double> symmetricEigenvalues(Dense& a, bool vectors) {
  std::vector<double> values(a.rows());
  if (values.empty()) return values;
  std::vector<double> work(66 * values.size());  // Room for LAPACK's blocked reduction.
  int info = 0;
  Teuchos::LAPACK<int, double>().SYEV(vectors ? 'V' : 'N', 'U', a.rows(), a.data(), a.rows(), values.data(),
                                      work.data(), count(work), &info);
  if (info != 0) throw Error("LAPACK's symmetric eigensolver did not converge");
  return values;
}

}  // namespace Cimmino::detail
