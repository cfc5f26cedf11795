#include <mpi.h>
#include <unistd.h>

#include <vector>

#include "Cimmino/platform/Machine.hpp"
#include "workers/MpiStart.hpp"
#include "workers/Start.hpp"
#include "workers/program/Ranks.hpp"

namespace Cimmino::workers {
namespace {

#ifdef OMPI_MAJOR_VERSION
constexpr int openMpi = OMPI_MAJOR_VERSION;
#else
constexpr int openMpi = 0;
#endif
constexpr bool usesPmix = openMpi >= 5 && CIMMINO_HAS_PMIX != 0;

Variables processManager(const Ranks& ranks) {
  if constexpr (usesPmix) return awaitPmixServer(ranks);
  return openMpi > 0 ? pmiByFunctions(ranks) : pmiBySocket(ranks);
}

}  // namespace

bool admitRanks(const Ranks& ranks) {
  if constexpr (usesPmix) return startPmixServer(ranks);
  return true;
}

void joinRanks(const Ranks& ranks) {
  Variables variables = processManager(ranks);
  const std::string shared = openMpi >= 5 ? "sm" : "vader";
  variables.insert(
      {{"OMPI_MCA_btl", "self," + shared},
       {"OMPI_MCA_btl_" + shared + "_backing_directory", ranks.folder},
       // Containers forbid one process to read another's memory.
       {"OMPI_MCA_btl_vader_single_copy_mechanism", "none"},
       {"OMPI_MCA_smsc", "^cma,knem,xpmem"},
       {"OMPI_MCA_orte_tmpdir_base", ranks.folder},
       {"OMPI_MCA_osc", openMpi >= 5 ? "sm" : "pt2pt"},
       {"OMPI_MCA_coll", "self,basic,tuned,libnbc"},
       // As under mpiexec: a rank that yields while it waits loses its core to any other program.
       {"OMPI_MCA_mpi_yield_when_idle", ranks.size > detail::usableCores() ? "1" : "0"}});
  startMpiWith(variables);
  // An MPI that does not know this process manager starts each process alone.
  int size = 0;
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  if (size != ranks.size) _exit(RanksDidNotMeet);
  // Once each rank has heard from every other, all have mapped the buffers.
  std::vector<int> greetings(ranks.size);
  MPI_Alltoall(MPI_IN_PLACE, 1, MPI_INT, greetings.data(), 1, MPI_INT, MPI_COMM_WORLD);
  pthread_barrier_wait(ranks.barrier);
}

}  // namespace Cimmino::workers
