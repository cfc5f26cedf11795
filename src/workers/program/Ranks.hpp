#pragma once

#include <pthread.h>

#include <string>

namespace Cimmino::workers {

/// The processes that the supervisor forks, as one of them sees them.
struct Ranks {
  int rank = 0;
  int size = 1;
  std::string folder;                    ///< Private, and there only until MPI has started.
  pthread_barrier_t* barrier = nullptr;  ///< Unlike MPI's, it takes no processor time while it waits.
};

/// Starts MPI on the ranks, over shared memory alone, and removes the folder. Collective.
void joinRanks(const Ranks& ranks);

/// Carries out the parent's commands, until the process is killed. Collective.
[[noreturn]] void serve(const Ranks& ranks);

}  // namespace Cimmino::workers
