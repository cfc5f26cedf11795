// The process-management interface, PMI-1, through which MPI's ranks find each other at start-up. Each rank
// serves itself: the store of keys and values is one file for each key, in the ranks' private folder.

#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <fstream>
#include <numeric>
#include <sstream>
#include <thread>
#include <utility>

#include "workers/Start.hpp"
#include "workers/program/Ranks.hpp"

namespace {

Cimmino::workers::Ranks ranks;

constexpr int success = 0;
constexpr int failure = -1;
constexpr int unknownKey = 4;
constexpr int longestName = 256;
constexpr int longestValue = 1 << 16;

/// A key may have slashes, but no spaces.
std::string fileOf(std::string key) {
  std::replace(key.begin(), key.end(), '/', ' ');
  return ranks.folder + "/" + key;
}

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
  const std::string path = fileOf(key);
  const bool isWritten = (std::ofstream(path + ".part") << value << std::flush).good();
  return isWritten && std::rename((path + ".part").c_str(), path.c_str()) == 0 ? success : failure;
}

int PMI_KVS_Get(const char* /*store*/, const char* key, char* value, int length) {
  std::ifstream file(fileOf(key));
  std::string found;
  return std::getline(file, found, '\0') ? give(value, length, found) : unknownKey;
}
}

namespace Cimmino::workers {
namespace {

/// A request and its reply are each a line of words `name=value`.
std::string replyTo(const std::string& line) {
  std::map<std::string, std::string> request;
  std::istringstream words(line);
  for (std::string name, value; std::getline(words >> std::ws, name, '=') && std::getline(words, value, ' ');)
    request[name] = value;
  const std::string &command = request["cmd"], &key = request["key"], size = std::to_string(ranks.size);
  if (command == "init") return "response_to_init rc=0 pmi_version=1 pmi_subversion=1";
  if (command == "get_maxes") return "maxes rc=0 kvsname_max=256 keylen_max=64 vallen_max=1024";
  if (command == "get_appnum") return "appnum rc=0 appnum=0";
  if (command == "get_universe_size") return "universe_size rc=0 size=" + size;
  if (command == "get_my_kvsname") return "my_kvsname rc=0 kvsname=cimmino";
  if (command == "barrier_in") return "barrier_out rc=" + std::to_string(PMI_Barrier());
  if (command == "put")
    return "put_result rc=" + std::to_string(PMI_KVS_Put("", key.c_str(), request["value"].c_str()));
  if (command != "get") _exit(RankFailed);
  // The ranks lie on one node.
  if (key == "PMI_process_mapping") return "get_result rc=0 value=(vector,(0,1," + size + "))";
  std::string value(longestValue, '\0');
  if (PMI_KVS_Get("", key.c_str(), value.data(), longestValue) != success)
    return "get_result rc=-1 msg=unknown";
  return "get_result rc=0 value=" + value.substr(0, value.find('\0'));
}

void answerOn(int socket) {
  std::string line;
  for (char letter = 0; read(socket, &letter, 1) == 1;) {
    if (letter != '\n') {
      line += letter;
    } else {
      dprintf(socket, "cmd=%s\n", replyTo(std::exchange(line, {})).c_str());
    }
  }
}

}  // namespace

Variables pmiByFunctions(const Ranks& given) {
  ranks = given;
  // Open MPI loads them from the library of that name, and an empty name is this program.
  return {{"FLUX_JOB_ID", "1"}, {"FLUX_PMI_LIBRARY_PATH", ""}, {"OMPI_MCA_pmix", "flux"}};
}

Variables pmiBySocket(const Ranks& given) {
  ranks = given;
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends.data()) != 0) _exit(RanksDidNotMeet);
  // Some builds of MPICH take each rank for a node. This is how its launcher tells who shares the memory.
  setenv("MPI_LOCALNRANKS", std::to_string(ranks.size).c_str(), 1);
  std::thread(answerOn, ends[0]).detach();
  return {{"PMI_FD", std::to_string(ends[1])},
          {"PMI_RANK", std::to_string(ranks.rank)},
          {"PMI_SIZE", std::to_string(ranks.size)},
          {"MPIR_CVAR_PMI_VERSION", "1"}};
}

}  // namespace Cimmino::workers
