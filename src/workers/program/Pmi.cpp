// The process-management interface, PMI-1, through which MPI's ranks find each other at start-up.
//
// Open MPI 4 loads it from the library that FLUX_PMI_LIBRARY_PATH names, and an empty name is this program.
// Its store of keys and values is one file for each key, in the ranks' private folder.

#include <mpi.h>
#include <unistd.h>

#include <cstdio>
#include <filesystem>
#include <fstream>
#include <numeric>
#include <vector>

#include "Cimmino/platform/Machine.hpp"
#include "workers/MpiStart.hpp"
#include "workers/program/Ranks.hpp"

namespace {

Cimmino::workers::Ranks ranks;

constexpr int success = 0;
constexpr int failure = -1;
constexpr int unknownKey = 4;
constexpr int longestName = 256;
constexpr int longestValue = 1 << 16;

int give(int* place, int value) {
  *place = value;
  return success;
}

int give(char* place, int length, const std::string& value) {
  return std::snprintf(place, length, "%s", value.c_str()) < length ? success : failure;
}

}  // namespace

extern "C" {

int PMI_Init(int* wasSpawned) { return give(wasSpawned, 0); }
int PMI_Initialized(int* isInitialized) { return give(isInitialized, 1); }
int PMI_Finalize() { return success; }
int PMI_Abort(int /*status*/, const char* /*message*/) { _exit(1); }

int PMI_Get_rank(int* rank) { return give(rank, ranks.rank); }
int PMI_Get_size(int* size) { return give(size, ranks.size); }
int PMI_Get_universe_size(int* size) { return give(size, ranks.size); }
int PMI_Get_appnum(int* number) { return give(number, 0); }
int PMI_Get_clique_size(int* size) { return give(size, ranks.size); }
int PMI_Get_clique_ranks(int* onThisNode, int length) {
  std::iota(onThisNode, onThisNode + length, 0);
  return success;
}

int PMI_Barrier() {
  pthread_barrier_wait(ranks.barrier);
  return success;
}

int PMI_KVS_Get_name_length_max(int* length) { return give(length, longestName); }
int PMI_KVS_Get_key_length_max(int* length) { return give(length, longestName); }
int PMI_KVS_Get_value_length_max(int* length) { return give(length, longestValue); }
int PMI_KVS_Get_my_name(char* name, int length) { return give(name, length, "cimmino"); }
int PMI_KVS_Commit(const char* /*store*/) { return success; }

int PMI_KVS_Put(const char* /*store*/, const char* key, const char* value) {
  // Another rank may look for the key at any time, and must not find half a value.
  const std::string path = ranks.folder + "/" + key;
  const bool isWritten = (std::ofstream(path + ".part") << value << std::flush).good();
  return isWritten && std::rename((path + ".part").c_str(), path.c_str()) == 0 ? success : failure;
}

int PMI_KVS_Get(const char* /*store*/, const char* key, char* value, int length) {
  std::ifstream file(ranks.folder + "/" + key);
  std::string found;
  return std::getline(file, found, '\0') ? give(value, length, found) : unknownKey;
}
}

void Cimmino::workers::joinRanks(const Ranks& given) {
  ranks = given;
  startMpiWith({{"FLUX_JOB_ID", "1"},
                {"FLUX_PMI_LIBRARY_PATH", ""},
                {"OMPI_MCA_pmix", "flux"},
                {"OMPI_MCA_btl", "self,vader"},
                {"OMPI_MCA_btl_vader_backing_directory", ranks.folder},
                // Containers forbid one process to read another's memory.
                {"OMPI_MCA_btl_vader_single_copy_mechanism", "none"},
                {"OMPI_MCA_orte_tmpdir_base", ranks.folder},
                {"OMPI_MCA_osc", "pt2pt"},
                {"OMPI_MCA_coll", "self,basic,tuned,libnbc"},
                // As under mpiexec: a rank that yields while it waits loses its core to any other program.
                {"OMPI_MCA_mpi_yield_when_idle", ranks.size > detail::usableCores() ? "1" : "0"}});
  // Once each rank has heard from every other, all have mapped the buffers, and the files can go.
  std::vector<int> greetings(ranks.size);
  MPI_Alltoall(MPI_IN_PLACE, 1, MPI_INT, greetings.data(), 1, MPI_INT, MPI_COMM_WORLD);
  pthread_barrier_wait(ranks.barrier);
  std::error_code ignored;
  if (ranks.rank == 0) std::filesystem::remove_all(ranks.folder, ignored);
}
