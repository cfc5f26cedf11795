#pragma once

#include <optional>

#include "Cimmino/linalg/Matrix.hpp"
#include "Cimmino/linalg/Panel.hpp"

namespace Cimmino::detail {

/// A `Structure` that fits its matrix, in A's variables. A panel that was not given has no columns.
struct Hints {
  Panel coordinates{}, nearNullSpace{};
  /// Orthonormal. A annihilates them, and if `isTwoSided` so does its transpose.
  std::vector<Panel> nullSpace{};
  /// For each of those, the share of its length that the scaled matrix leaves.
  std::vector<double> defects{};
  bool isTwoSided = false;
  std::vector<int> fields{};
  int fieldCount = 0;
  /// The first so many fields may be the components of one vector.
  int vectorFields = 0;
  std::optional<Matrix> gradient{};
};

}  // namespace Cimmino::detail
