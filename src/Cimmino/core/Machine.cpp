#include "Cimmino/core/Machine.hpp"

#include <dlfcn.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>

namespace Cimmino::detail {
namespace {

double nodeMemory() {
  double bytes = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  for (const char* path : {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}) {
    double limit = 0;
    if (std::ifstream(path) >> limit && limit > 0) bytes = std::min(bytes, limit);
  }
  return bytes / megabyte;
}

struct OpenBlas {
  int (*threads)() = reinterpret_cast<int (*)()>(dlsym(RTLD_DEFAULT, "openblas_get_num_threads"));
  void (*setThreads)(int) = reinterpret_cast<void (*)(int)>(dlsym(RTLD_DEFAULT, "openblas_set_num_threads"));
};

const OpenBlas& openBlas() {
  static const OpenBlas library;
  return library;
}

}  // namespace

double peakMemory() {
  // Linux carries ru_maxrss over from the process that started this one; VmHWM is this one's alone.
  std::ifstream status("/proc/self/status");
  for (std::string word; status >> word;) {
    double kilobytes = 0;
    if (word == "VmHWM:" && status >> kilobytes) return kilobytes / 1024;
  }
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return static_cast<double>(usage.ru_maxrss) / 1024;
}

Share shareOfNode(const Team& team) {
  MPI_Comm node = MPI_COMM_NULL;
  int ranks = 1;
  team.checkpoint();
  MPI_Comm_split_type(team.comm(), MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
  MPI_Comm_size(node, &ranks);
  MPI_Comm_free(&node);
  static const double memory = nodeMemory();
  return {team.min(memory / ranks), std::max(1, static_cast<int>(sysconf(_SC_NPROCESSORS_ONLN)) / ranks)};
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
