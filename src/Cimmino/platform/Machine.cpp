#include "Cimmino/platform/Machine.hpp"

#include <dlfcn.h>
#include <fcntl.h>
#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <set>
#include <sstream>
#include <utility>

#include "Cimmino/platform/Integers.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino::detail {
namespace {

/// Calls `visit(folder)` for the process's cgroup and each above it, in version 2 and in version 1's
/// hierarchy of the controller. Inside a container only the upper ones exist.
template <class Visit>
void forOwnCgroups(const std::string& root, const std::string& controller, Visit visit) {
  std::ifstream list(root + "/proc/self/cgroup");
  for (std::string number, controllers, path;
       std::getline(list, number, ':') && std::getline(list, controllers, ':') && std::getline(list, path);) {
    if (!controllers.empty() && ("," + controllers + ",").find("," + controller + ",") == std::string::npos)
      continue;
    // Controllers that share a hierarchy may be mounted in another order than the kernel lists them in, as
    // "cpuacct,cpu" is. Each then has a link under its own name.
    std::string reversed;
    std::istringstream names(controllers);
    for (std::string name; std::getline(names, name, ',');) reversed.insert(0, name + ",");
    if (!reversed.empty()) reversed.pop_back();
    const std::set<std::string> mounts{controllers, reversed, controllers.empty() ? "" : controller};
    for (;; path.resize(path.rfind('/'))) {
      for (const std::string& mount : mounts) visit(text(root, "/sys/fs/cgroup/", mount, path, "/"));
      if (path.find('/') == std::string::npos) break;
    }
  }
}

/// The positive numbers that a file starts with. "max" and -1 mean no limit, and give none.
std::vector<double> limitsIn(const std::string& path) {
  std::ifstream file(path);
  file.imbue(std::locale::classic());
  std::vector<double> numbers;
  for (double number = 0; file >> number && number > 0;) numbers.push_back(number);
  return numbers;
}

struct OpenBlas {
  int (*threads)() = reinterpret_cast<int (*)()>(dlsym(RTLD_DEFAULT, "openblas_get_num_threads"));
  void (*setThreads)(int) = reinterpret_cast<void (*)(int)>(dlsym(RTLD_DEFAULT, "openblas_set_num_threads"));
};

const OpenBlas& openBlas() {
  static const OpenBlas library;
  return library;
}

/// VmHWM in kilobytes, or 0. Linux carries `ru_maxrss` over from the process that started this one, while
/// this figure is this one's alone.
long highWaterMark() {
  std::array<char, 8192> status{};
  const int file = open("/proc/self/status", O_RDONLY | O_CLOEXEC);
  if (file < 0) return 0;
  const bool wasRead = read(file, status.data(), status.size() - 1) > 0;
  close(file);
  const char* line = wasRead ? std::strstr(status.data(), "VmHWM:") : nullptr;
  return line == nullptr ? 0 : std::atol(line + std::strlen("VmHWM:"));
}

}  // namespace

double peakMemory() {
  // Reading the file takes as long as a tiny solve. Without a page fault, the process cannot have grown.
  thread_local long faults = -1;
  thread_local long kilobytes = 0;
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  if (std::exchange(faults, usage.ru_minflt + usage.ru_majflt) != usage.ru_minflt + usage.ru_majflt)
    kilobytes = highWaterMark();
  return static_cast<double>(kilobytes > 0 ? kilobytes : usage.ru_maxrss) / 1024;
}

Allowance allowanceOfProcess(const std::string& root) {
  double bytes = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  forOwnCgroups(root, "memory", [&](const std::string& folder) {
    for (const char* name : {"memory.max", "memory.high", "memory.limit_in_bytes"}) {
      for (const double limit : limitsIn(folder + name)) bytes = std::min(bytes, limit);
    }
  });
  auto cores = static_cast<double>(sysconf(_SC_NPROCESSORS_ONLN));
  forOwnCgroups(root, "cpu", [&](const std::string& folder) {
    std::vector<double> quotaAndPeriod;
    for (const char* name : {"cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"}) {
      for (const double number : limitsIn(folder + name)) quotaAndPeriod.push_back(number);
    }
    if (quotaAndPeriod.size() == 2) cores = std::min(cores, quotaAndPeriod[0] / quotaAndPeriod[1]);
  });
  return {bytes / megabyte, cores};
}

int usableCores(const std::string& root) {
  // Two threads of one core share its arithmetic and its caches, so they count once.
  const std::vector<int> allowed = allowedProcessors();
  std::set<std::string> cores;
  for (int cpu = 0; cpu < count(allowed); ++cpu) {
    if (allowed[cpu] == 0) continue;
    std::string siblings = text(cpu);
    std::ifstream(text(root, "/sys/devices/system/cpu/cpu", cpu, "/topology/thread_siblings_list")) >>
        siblings;
    cores.insert(siblings);
  }
  int usable = std::min(count(cores), static_cast<int>(allowanceOfProcess(root).cores));
  const char* threads = std::getenv("OMP_NUM_THREADS");
  if (threads != nullptr && std::atoi(threads) > 0) usable = std::min(usable, std::atoi(threads));
  return std::max(1, usable);
}

std::vector<int> allowedProcessors() {
  cpu_set_t mask;
  const bool known = sched_getaffinity(0, sizeof mask, &mask) == 0;
  std::vector<int> allowed(CPU_SETSIZE);
  for (int cpu = 0; cpu < CPU_SETSIZE; ++cpu) allowed[cpu] = !known || CPU_ISSET(cpu, &mask) ? 1 : 0;
  return allowed;
}

int processesLaunchedOnNode() {
  // Open MPI, MPICH and Intel MPI, MVAPICH, Cray PALS, and Slurm, whose list starts with the fullest nodes.
  for (const char* name : {"OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS", "MV2_COMM_WORLD_LOCAL_SIZE",
                           "PALS_LOCAL_SIZE", "SLURM_STEP_TASKS_PER_NODE"}) {
    if (const char* value = std::getenv(name)) return std::max(0, std::atoi(value));
  }
  return 0;
}

BlasThreadLimit::BlasThreadLimit(int threads) {
  const OpenBlas& blas = openBlas();
  if (blas.threads == nullptr || blas.setThreads == nullptr || blas.threads() <= threads) return;
  previous_ = blas.threads();
  blas.setThreads(threads);
}

BlasThreadLimit::~BlasThreadLimit() {
  if (previous_ > 0) openBlas().setThreads(previous_);
}

}  // namespace Cimmino::detail
