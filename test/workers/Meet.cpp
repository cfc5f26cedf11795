// Takes the place of the solver in the workers' program, so that its start can be tried under any MPI.

#include <mpi.h>
#include <unistd.h>

#include <cstdio>
#include <vector>

#include "Cimmino/platform/Machine.hpp"
#include "workers/Start.hpp"
#include "workers/program/Ranks.hpp"

/// Tells the parent a sum over the ranks, taken by a long message, and how many share the machine.
void Cimmino::workers::serve(const Ranks& ranks) {
  constexpr int length = 1 << 20;
  std::vector<int> values(length, ranks.rank + 1);
  MPI_Allreduce(MPI_IN_PLACE, values.data(), length, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
  if (ranks.rank == 0) dprintf(workersSocket, "%d %d\n", values.back(), detail::processesLaunchedOnNode());
  for (;;) pause();
}
