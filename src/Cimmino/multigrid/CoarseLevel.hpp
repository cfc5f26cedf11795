#pragma once

#include <optional>

#include "Cimmino/multigrid/Aggregation.hpp"

namespace Cimmino::detail {

/// The Galerkin product `P^T M P`, where P is 1 from each aggregate to its members.
struct CoarseLevel {
  Level level;
  int first;  ///< The row of this rank's first aggregate.
  /// For each row, the sum of the finest level's diagonal over it: the scale that tells rounding from a
  /// value.
  std::vector<double> mass;
  bool isSingular;  ///< Whether an aggregate is a whole piece that floats.
};

/// A pivot that is negative by less than this share of its row's mass is a zero that rounding has moved.
constexpr double nullPivot = 1e-7;

/// `layout` counts the aggregates. If `replicate`, each rank gets the whole level, on a team of its own.
/// There is none if a diagonal entry is negative, which shows that M is indefinite. Collective.
std::optional<CoarseLevel> coarsen(const Level& fine, const std::vector<double>& mass,
                                   const Aggregates& groups, const Layout& layout, bool replicate);

}  // namespace Cimmino::detail
