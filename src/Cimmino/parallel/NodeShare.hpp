#pragma once

#include "Cimmino/parallel/Team.hpp"

namespace Cimmino::detail {

/// This rank's share of what its node allows the job.
struct NodeShare {
  double megabytes = 0;  ///< The least over the team.
  int cores = 1;
};

/// Collective over the team alone. The job's other ranks on the node get their share too.
NodeShare shareOfNode(const Team& team);

}  // namespace Cimmino::detail
