#pragma once

#include <optional>

#include "Cimmino/linalg/Matrix.hpp"

namespace Cimmino::detail {

/// Signs for this rank's rows and ghosts such that `sign_i weight_i B_ij` is symmetric to rounding, if there
/// are any. They find the symmetry of saddle points with negated constraints, and of complex symmetric
/// matrices in real form. `weights` has one positive value for each row. Collective.
std::optional<std::vector<double>> symmetrizingSigns(const Matrix& b, const std::vector<double>& weights);

}  // namespace Cimmino::detail
