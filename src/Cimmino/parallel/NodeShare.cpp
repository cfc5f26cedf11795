#include "Cimmino/parallel/NodeShare.hpp"

#include "Cimmino/platform/Machine.hpp"

namespace Cimmino::detail {

NodeShare shareOfNode(const Team& team) {
  const Team node = team.size() == 1 ? team : team.onThisNode();
  static const Allowance allowance = allowanceOfProcess();

  // Without the launcher's word, any rank outside the team may be here, as far as there are cores.
  int world = 1;
  MPI_Comm_size(MPI_COMM_WORLD, &world);
  const int launched = processesLaunchedOnNode();
  const int guessed = std::min(node.size() + world - team.size(), static_cast<int>(allowance.cores));
  const int ranks = std::max(node.size(), launched > 0 ? launched : guessed);

  // A processor is divided among the ranks that may run on it.
  const std::vector<int> mine = allowedProcessors();
  std::vector<int> users = mine;
  node.reduce(users.data(), users.size(), MPI_SUM);
  double cores = 0;
  for (int cpu = 0; cpu < count(mine); ++cpu) cores += mine[cpu] > 0 ? 1.0 / users[cpu] : 0;
  cores = std::min(cores * node.size(), allowance.cores) / ranks;
  return {team.min(allowance.megabytes / ranks), std::max(1, static_cast<int>(cores + 1e-9))};
}

}  // namespace Cimmino::detail
