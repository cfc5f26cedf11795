// Takes the place of the solver in the workers' program, so that its start can be tried under any MPI.

#include <mpi.h>
#include <unistd.h>

#include <cstdio>
#include <vector>

#include "workers/Start.hpp"
#include "workers/program/Ranks.hpp"

/// Tells the parent a sum over the ranks, taken by a long message, and the ranks that share the first's node.
void Cimmino::workers::serve(const Ranks& ranks) {
  MPI_Comm node = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
  int onNode = 0;
  MPI_Comm_size(node, &onNode);
  constexpr int length = 1 << 20;
  std::vector<int> values(length, ranks.rank + 1);
  MPI_Allreduce(MPI_IN_PLACE, values.data(), length, MPI_INT, MPI_SUM, node);
  if (ranks.rank == 0) dprintf(workersSocket, "%d %d\n", values.back(), onNode);
  for (;;) pause();
}
