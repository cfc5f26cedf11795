#pragma once

#include <optional>

#include "Cimmino/linalg/Matrix.hpp"

namespace Cimmino::detail {

/// This rank's rows, with the `limit` largest nonzeros of each column; among equals, those of the first rows.
/// Nothing, on every rank, if that is the whole matrix.
std::optional<Csr> keepLargestPerColumn(const Matrix& matrix, Id limit);

}  // namespace Cimmino::detail
