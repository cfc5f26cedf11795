#include "workers/MpiStart.hpp"

#include <mpi.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <set>

namespace Cimmino::workers {
namespace {

std::string nameIn(const std::string& entry) { return entry.substr(0, entry.find('=')); }

std::string valueOf(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

std::map<std::string, std::string> environment() {
  std::map<std::string, std::string> variables;
  for (char** entry = environ; entry != nullptr && *entry != nullptr; ++entry) {
    const std::string name = nameIn(*entry);
    if (const char* value = std::getenv(name.c_str())) variables.emplace(name, value);
  }
  return variables;
}

void setEnvironment(const std::map<std::string, std::string>& wanted) {
  const std::map<std::string, std::string> present = environment();
  for (const auto& [name, value] : present) {
    if (wanted.count(name) == 0) unsetenv(name.c_str());
  }
  for (const auto& [name, value] : wanted) {
    if (present.count(name) == 0 || present.at(name) != value) setenv(name.c_str(), value.c_str(), 1);
  }
}

}  // namespace

bool wasLaunched() {
  // Open MPI sets some of these itself when it starts without a launcher, so they count only if the process
  // was born with them.
  static const bool launched = [] {
    // A Slurm step of one task is an interactive shell or a notebook. Slurm may offer it a process manager,
    // but MPI aborts if it lacks Slurm's library, or is the second program to start there.
    if (valueOf("SLURM_STEP_NUM_TASKS") == "1" && valueOf("OMPI_COMM_WORLD_SIZE").empty() &&
        (valueOf("PMI_SIZE") == "1" || valueOf("PMIX_NAMESPACE").rfind("slurm.", 0) == 0))
      return false;
    const std::set<std::string> signs{"OMPI_COMM_WORLD_SIZE", "PMIX_RANK",   "PMI_RANK",
                                      "FLUX_TASK_RANK",       "PALS_RANKID", "ALPS_APP_PE"};
    const auto isSign = [&](const std::string& name) {
      const char* value = std::getenv(name.c_str());
      return value != nullptr &&
             (name == "SLURM_STEP_NUM_TASKS" ? std::atoi(value) > 1 : signs.count(name) > 0);
    };
    std::ifstream atBirth("/proc/self/environ");
    if (!atBirth) {
      const auto present = environment();
      return std::any_of(present.begin(), present.end(),
                         [&](const auto& entry) { return isSign(entry.first); });
    }
    for (std::string entry; std::getline(atBirth, entry, '\0');) {
      if (isSign(nameIn(entry))) return true;
    }
    return false;
  }();
  return launched;
}

bool isFromLauncher(const std::string& entry) {
  for (const char* prefix : {"OMPI_", "PMIX_", "PMI_", "SLURM_", "FLUX_"}) {
    if (entry.rfind(prefix, 0) == 0) return true;
  }
  return false;
}

void startMpiAlone() { startMpiWith({{"OMPI_MCA_ess_singleton_isolated", "1"}, {"OMPI_MCA_btl", "self"}}); }

void startMpiWith(const std::map<std::string, std::string>& variables) {
  const std::map<std::string, std::string> before = environment();
  std::map<std::string, std::string> during = variables;
  // The search for networks and devices, which one machine does not need, is half of MPI's start-up.
  during.insert({{"OMPI_MCA_pml", "ob1"},
                 {"OMPI_MCA_orte_create_session_dirs", "0"},
                 {"HWLOC_COMPONENTS", "-linuxio"},
                 {"HWLOC_PLUGINS_PATH", "/nonexistent"},
                 // MPICH opens a network even on one machine. These keep it to the loopback interface.
                 {"FI_PROVIDER", "tcp"},
                 {"FI_TCP_IFACE", "lo"},
                 {"UCX_TLS", "self,posix"}});
  for (const auto& [name, value] : before) {
    if (!isFromLauncher(name)) during.emplace(name, value);
  }
  setEnvironment(during);
  int level = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &level);
  setEnvironment(before);
}

}  // namespace Cimmino::workers
