#pragma once

#include <pthread.h>

#include <map>
#include <string>

namespace Cimmino::workers {

/// The processes that the supervisor forks, as one of them sees them.
struct Ranks {
  int rank = 0;
  int size = 1;
  std::string folder;                    ///< Private, and there only until MPI has started.
  pthread_barrier_t* barrier = nullptr;  ///< Unlike MPI's, it takes no processor time while it waits.
};

/// The environment that leads MPI to its process manager, through which the ranks find each other.
using Variables = std::map<std::string, std::string>;

/// A process manager inside the calling rank: as the functions that Open MPI 4 loads, and on the socket that
/// MPICH and its derivatives read.
Variables pmiByFunctions(const Ranks& ranks);
Variables pmiBySocket(const Ranks& ranks);
/// Open MPI 5 and later need a PMIx server. The supervisor starts it, after it has forked the ranks, and the
/// ranks wait for that.
bool startPmixServer(const Ranks& ranks);
Variables awaitPmixServer(const Ranks& ranks);

/// The supervisor's part in `joinRanks`. False if it fails.
bool admitRanks(const Ranks& ranks);
/// Starts MPI on the ranks, over shared memory alone. Afterwards none needs the folder. Collective.
void joinRanks(const Ranks& ranks);

/// Carries out the parent's commands, until the process is killed. Collective.
[[noreturn]] void serve(const Ranks& ranks);

}  // namespace Cimmino::workers
