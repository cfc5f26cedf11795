#pragma once

#include "Cimmino/linalg/Dense.hpp"

namespace Cimmino::detail {

/// Long orthonormal columns on one rank, to which more can be added.
class Basis {
 public:
  explicit Basis(int rows) : rows_(rows) {}

  int rows() const { return rows_; }
  int size() const { return size_; }
  /// By columns.
  const double* data() const { return values_.data(); }
  double operator()(int i, int j) const { return values_[static_cast<std::size_t>(j) * rows_ + i]; }

  /// Makes X's columns orthogonal to the basis, and returns their former products with it.
  Dense removeFrom(Dense& x) const;
  /// Adds X, which `removeFrom` has passed over once, after it has made X orthonormal. Directions whose
  /// squared length is below `least` become zero columns.
  void extend(Dense& x, double least);

 private:
  int rows_;
  int size_ = 0;
  std::vector<double> values_;
};

/// Rotates X's columns until they are orthogonal, and returns their squared lengths, which rise.
std::vector<double> rotateToOrthogonal(Dense& x);

}  // namespace Cimmino::detail
