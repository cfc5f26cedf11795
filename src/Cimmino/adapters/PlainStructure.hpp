#pragma once

#include "Cimmino/core/Structure.hpp"
#include "Cimmino/linalg/Matrix.hpp"
#include "Cimmino/linalg/Panel.hpp"

namespace Cimmino::detail {

/// A `Structure` without Tpetra's types. A panel that is not given has no columns. For the real form of a
/// complex matrix, the null space is a real form too, and the other parts have a row for each complex
/// unknown.
struct PlainStructure {
  Panel coordinates{}, nearNullSpace{}, nullSpace{};
  std::vector<int> fields{};
  std::optional<Matrix> gradient{};
  int blockSize = 0;
};

/// Both are collective.
Structure structureOf(const Team& team, PlainStructure plain);
PlainStructure plainOf(const Team& team, const Structure& structure);

}  // namespace Cimmino::detail
