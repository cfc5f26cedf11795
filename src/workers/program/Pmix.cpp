// A PMIx server for one job on one machine. It listens on the loopback interface alone, and can start
// nothing.

#include <pmix.h>
#include <pmix_server.h>
#include <unistd.h>

#include <array>
#include <climits>
#include <cstdint>
#include <cstdio>
#include <fstream>
#include <vector>

#include "workers/program/Ranks.hpp"

namespace Cimmino::workers {
namespace {

constexpr const char* jobName = "cimmino";

std::string variablesFile(const Ranks& ranks, int rank) {
  return ranks.folder + "/variables." + std::to_string(rank);
}

/// Keys with copies of their values, which last as long as the process.
class Infos {
 public:
  Infos& add(const char* key, const void* value, pmix_data_type_t type) {
    PMIx_Info_load(&items_.emplace_back(), key, value, type);
    return *this;
  }
  Infos& add(const char* key, const std::string& value) { return add(key, value.c_str(), PMIX_STRING); }
  Infos& add(const char* key, std::uint32_t value) { return add(key, &value, PMIX_UINT32); }

  pmix_data_array_t array() { return {PMIX_INFO, items_.size(), items_.data()}; }
  pmix_info_t* data() { return items_.data(); }
  std::size_t size() const { return items_.size(); }

 private:
  std::vector<pmix_info_t> items_;
};

bool succeeded(pmix_status_t status) { return status == PMIX_SUCCESS || status == PMIX_OPERATION_SUCCEEDED; }

/// All ranks are this server's, so what it has collected is all there is.
pmix_status_t fence(const pmix_proc_t* /*processes*/, std::size_t /*processCount*/,
                    const pmix_info_t* /*infos*/, std::size_t /*infoCount*/, char* collected,
                    std::size_t bytes, pmix_modex_cbfunc_t reply, void* context) {
  reply(PMIX_SUCCESS, collected, bytes, context, nullptr, nullptr);
  return PMIX_SUCCESS;
}

bool registerJob(const Ranks& ranks) {
  std::array<char, HOST_NAME_MAX + 1> host{};
  gethostname(host.data(), HOST_NAME_MAX);
  std::string peers = "0";
  for (int rank = 1; rank < ranks.size; ++rank) peers += "," + std::to_string(rank);
  char *nodeMap = nullptr, *processMap = nullptr;
  if (!succeeded(PMIx_generate_regex(host.data(), &nodeMap)) ||
      !succeeded(PMIx_generate_ppn(peers.c_str(), &processMap)))
    return false;

  Infos job;
  for (const char* key : {PMIX_UNIV_SIZE, PMIX_MAX_PROCS, PMIX_JOB_SIZE, PMIX_LOCAL_SIZE})
    job.add(key, ranks.size);
  job.add(PMIX_NODE_MAP, nodeMap, PMIX_REGEX).add(PMIX_PROC_MAP, processMap, PMIX_REGEX);
  job.add(PMIX_LOCAL_PEERS, peers).add(PMIX_JOB_NUM_APPS, 1).add(PMIX_TMPDIR, ranks.folder);
  for (pmix_rank_t rank = 0; rank < static_cast<pmix_rank_t>(ranks.size); ++rank) {
    const auto onNode = static_cast<std::uint16_t>(rank);
    Infos own;
    own.add(PMIX_RANK, &rank, PMIX_PROC_RANK).add(PMIX_APPNUM, 0).add(PMIX_NODEID, 0);
    own.add(PMIX_LOCAL_RANK, &onNode, PMIX_UINT16).add(PMIX_NODE_RANK, &onNode, PMIX_UINT16);
    const pmix_data_array_t array = own.array();
    job.add(PMIX_PROC_DATA, &array, PMIX_DATA_ARRAY);
  }
  pmix_nspace_t name{};
  std::snprintf(name, sizeof name, "%s", jobName);
  return succeeded(PMIx_server_register_nspace(name, ranks.size, job.data(), job.size(), nullptr, nullptr));
}

bool registerRank(const Ranks& ranks, int rank) {
  pmix_proc_t process{};
  std::snprintf(process.nspace, sizeof process.nspace, "%s", jobName);
  process.rank = rank;
  char** variables = nullptr;
  if (!succeeded(PMIx_server_register_client(&process, geteuid(), getegid(), nullptr, nullptr, nullptr)) ||
      !succeeded(PMIx_server_setup_fork(&process, &variables)))
    return false;
  std::ofstream file(variablesFile(ranks, rank));
  for (; *variables != nullptr; ++variables) file << *variables << '\0';
  return file.flush().good();
}

}  // namespace

bool startPmixServer(const Ranks& ranks) {
  setenv("PMIX_MCA_gds", "hash", 1);  // The other stores keep files.
  setenv("HWLOC_COMPONENTS", "-linuxio", 1);
  setenv("HWLOC_PLUGINS_PATH", "/nonexistent", 1);
  static pmix_server_module_t services{};
  services.fence_nb = fence;
  const bool no = false;
  Infos settings;
  settings.add(PMIX_SERVER_TMPDIR, ranks.folder).add(PMIX_SYSTEM_TMPDIR, ranks.folder);
  settings.add(PMIX_SERVER_REMOTE_CONNECTIONS, &no, PMIX_BOOL);
  if (!succeeded(PMIx_server_init(&services, settings.data(), settings.size())) || !registerJob(ranks))
    return false;
  for (int rank = 0; rank < ranks.size; ++rank) {
    if (!registerRank(ranks, rank)) return false;
  }
  return std::ofstream(ranks.folder + "/serving").good();
}

Variables awaitPmixServer(const Ranks& ranks) {
  // If the server fails, the supervisor kills the ranks.
  while (access((ranks.folder + "/serving").c_str(), F_OK) != 0) usleep(1000);
  Variables variables{{"PMIX_MCA_gds", "hash"}, {"TMPDIR", ranks.folder}};
  std::ifstream file(variablesFile(ranks, ranks.rank));
  for (std::string name, value; std::getline(file, name, '=') && std::getline(file, value, '\0');)
    variables.emplace(name, value);
  return variables;
}

}  // namespace Cimmino::workers
