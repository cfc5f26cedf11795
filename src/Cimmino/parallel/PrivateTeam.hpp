#pragma once

#include "Cimmino/parallel/Team.hpp"

namespace Cimmino::detail {

/// The same ranks, on a communicator whose messages cannot meet the application's. Collective.
///
/// Teams of one rank all share one communicator: a new one costs a good part of a tiny solve, and MPI has
/// only so many.
inline Team privateTeam(const Team& team) {
  if (team.size() > 1) return team.duplicate();
  static const MPI_Comm alone = [] {  // NOLINT(misc-misplaced-const)
    MPI_Comm copy = MPI_COMM_NULL;
    MPI_Comm_dup(MPI_COMM_SELF, &copy);
    return copy;
  }();
  return Team(alone);
}

}  // namespace Cimmino::detail
