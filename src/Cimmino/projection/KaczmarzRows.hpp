#pragma once

#include <vector>

#include "Cimmino/linalg/Panel.hpp"

namespace Cimmino::detail {

/// A block's rows of unit length, stored for Kaczmarz sweeps with entries of type `Real`.
///
/// Neighbouring rows share columns, so each would wait for the one before. They are therefore taken in turn
/// from distant stretches of the block.
template <class Real>
class KaczmarzRows {
 public:
  KaczmarzRows() = default;
  explicit KaczmarzRows(const Csr& block);

  static double megabytesFor(const Csr& block) {
    return static_cast<double>((sizeof(Real) + sizeof(int)) * block.entries() +
                               2 * sizeof(int) * block.rows()) /
           megabyte;
  }

  /// `z += w (f_i - r_i . z) r_i` for each row, forward and then backward. `f` points to the block's part of
  /// a row panel as wide as Z, or is null for zeros. So does `steps`, from which each row's steps are
  /// subtracted.
  void sweep(double w, Panel& z, const double* f, double* steps) const;

 private:
  std::vector<int> row_, length_, index_;
  std::vector<Real> value_;
};

}  // namespace Cimmino::detail
