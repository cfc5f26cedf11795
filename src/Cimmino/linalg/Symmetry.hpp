#pragma once

#include <optional>

#include "Cimmino/linalg/Matrix.hpp"

namespace Cimmino::detail {

/// B's entries, each replaced by `B_ij / B_ji`, or by 0 if one of the two is lost in rounding.
Csr mirrorRatios(const Matrix& b, const Matrix& transposed);

/// Factors for this rank's rows and ghosts with `f_j = f_i ratio_ij` along a spanning forest of the nonzero
/// ratios, which have B's pattern. The first row of each tree has 1. Collective.
std::vector<double> spreadFactors(const Matrix& b, const Csr& ratios);

/// Signs for this rank's rows and ghosts such that `sign_i weight_i B_ij` is symmetric to rounding, if there
/// are any. They find the symmetry of saddle points with negated constraints, and of complex symmetric
/// matrices in real form. `weights` has one positive value for each row. Collective.
std::optional<std::vector<double>> symmetrizingSigns(const Matrix& b, const std::vector<double>& weights);

}  // namespace Cimmino::detail
