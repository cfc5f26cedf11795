#include "Traffic.hpp"

#include <mpi.h>

#include <numeric>

namespace {

Cimmino::detail::Traffic traffic;

int ranksOf(MPI_Comm comm) {
  int ranks = 0;
  PMPI_Comm_size(comm, &ranks);
  return ranks;
}

bool isRank(int root, MPI_Comm comm) {
  int rank = 0;
  PMPI_Comm_rank(comm, &rank);
  return rank == root;
}

double sumOf(const int* counts, MPI_Comm comm) {
  return std::accumulate(counts, counts + ranksOf(comm), 0.0);
}

void receive(double items, MPI_Datatype type) {
  int size = 0;
  if (items > 0) PMPI_Type_size(type, &size);
  traffic.bytes += items * size;
}

void collective(double items, MPI_Datatype type, MPI_Comm comm) {
  if (ranksOf(comm) == 1) return;
  receive(items, type);
  ++traffic.collectives;
}

}  // namespace

Cimmino::detail::Traffic Cimmino::detail::Traffic::soFar() { return traffic; }

// The names are MPI's, and those of the arguments differ between its libraries.
// NOLINTBEGIN(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
extern "C" {

int MPI_Recv(void* in, int n, MPI_Datatype type, int from, int tag, MPI_Comm comm, MPI_Status* status) {
  receive(n, type);
  return PMPI_Recv(in, n, type, from, tag, comm, status);
}

int MPI_Irecv(void* in, int n, MPI_Datatype type, int from, int tag, MPI_Comm comm, MPI_Request* request) {
  receive(n, type);
  return PMPI_Irecv(in, n, type, from, tag, comm, request);
}

int MPI_Bcast(void* values, int n, MPI_Datatype type, int root, MPI_Comm comm) {
  collective(isRank(root, comm) ? 0 : n, type, comm);
  return PMPI_Bcast(values, n, type, root, comm);
}

int MPI_Reduce(const void* out, void* in, int n, MPI_Datatype type, MPI_Op op, int root, MPI_Comm comm) {
  collective(n, type, comm);
  return PMPI_Reduce(out, in, n, type, op, root, comm);
}

int MPI_Allreduce(const void* out, void* in, int n, MPI_Datatype type, MPI_Op op, MPI_Comm comm) {
  collective(n, type, comm);
  return PMPI_Allreduce(out, in, n, type, op, comm);
}

int MPI_Allgather(const void* out, int m, MPI_Datatype outType, void* in, int n, MPI_Datatype type,
                  MPI_Comm comm) {
  collective(1.0 * n * ranksOf(comm), type, comm);
  return PMPI_Allgather(out, m, outType, in, n, type, comm);
}

int MPI_Alltoall(const void* out, int m, MPI_Datatype outType, void* in, int n, MPI_Datatype type,
                 MPI_Comm comm) {
  collective(1.0 * n * ranksOf(comm), type, comm);
  return PMPI_Alltoall(out, m, outType, in, n, type, comm);
}

int MPI_Gatherv(const void* out, int m, MPI_Datatype outType, void* in, const int* counts, const int* starts,
                MPI_Datatype type, int root, MPI_Comm comm) {
  collective(isRank(root, comm) ? sumOf(counts, comm) : 0, type, comm);
  return PMPI_Gatherv(out, m, outType, in, counts, starts, type, root, comm);
}

int MPI_Allgatherv(const void* out, int m, MPI_Datatype outType, void* in, const int* counts,
                   const int* starts, MPI_Datatype type, MPI_Comm comm) {
  collective(sumOf(counts, comm), type, comm);
  return PMPI_Allgatherv(out, m, outType, in, counts, starts, type, comm);
}

int MPI_Alltoallv(const void* out, const int* outCounts, const int* outStarts, MPI_Datatype outType, void* in,
                  const int* counts, const int* starts, MPI_Datatype type, MPI_Comm comm) {
  collective(sumOf(counts, comm), type, comm);
  return PMPI_Alltoallv(out, outCounts, outStarts, outType, in, counts, starts, type, comm);
}
}
// NOLINTEND(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
