#include "Cimmino/linalg/Basis.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

namespace Cimmino::detail {
namespace {

void normalize(Dense& x, double least) {
  const std::vector<double> squares = rotateToOrthogonal(x);
  for (int j = 0; j < x.columns(); ++j) {
    const double factor = squares[j] > least ? 1 / std::sqrt(squares[j]) : 0;
    for (int i = 0; i < x.rows(); ++i) x(i, j) *= factor;
  }
}

}  // namespace

std::vector<double> rotateToOrthogonal(Dense& x) {
  const int width = x.columns();
  Dense gram(width, width);
  gemm('T', 'N', width, width, x.rows(), x.data(), x.rows(), x.data(), x.rows(), 0, gram.data(), width);
  std::vector<double> squares = symmetricEigenvalues(gram, true);
  x = x * gram;
  return squares;
}

Dense Basis::removeFrom(Dense& x) const {
  Dense products(size_, x.columns());
  if (size_ == 0 || rows_ == 0) return products;
  gemm('T', 'N', size_, x.columns(), rows_, data(), rows_, x.data(), rows_, 0, products.data(), size_);
  Dense negated = products;
  std::transform(negated.data(), negated.data() + negated.size(), negated.data(), std::negate<>());
  gemm('N', 'N', rows_, x.columns(), size_, data(), rows_, negated.data(), size_, 1, x.data(), rows_);
  return products;
}

void Basis::extend(Dense& x, double least) {
  // The first pass magnifies what rounding has left of the basis in X, and the second removes it.
  normalize(x, least);
  removeFrom(x);
  normalize(x, 0.1);
  values_.insert(values_.end(), x.data(), x.data() + x.size());
  size_ += x.columns();
}

}  // namespace Cimmino::detail
