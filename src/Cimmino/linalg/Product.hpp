#pragma once

#include "Cimmino/linalg/Matrix.hpp"

namespace Cimmino::detail {

/// `A B`, where B's rows are laid out as A's columns. Collective, as is the next.
Matrix product(const Matrix& a, const Matrix& b);

/// Some of this rank's rows of A, and some of its own columns. Both lists rise. Each row is multiplied by its
/// entry of `factors`, which has one for every row of A, or is empty.
Matrix submatrix(const Matrix& a, const std::vector<int>& rows, const std::vector<int>& columns,
                 const std::vector<double>& factors = {});

}  // namespace Cimmino::detail
