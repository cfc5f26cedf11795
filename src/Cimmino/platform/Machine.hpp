#pragma once

#include <string>
#include <vector>

namespace Cimmino::detail {

/// The most memory that this process has held so far, in megabytes.
double peakMemory();

/// What the process's own cgroup and those above it allow, or else the whole machine.
struct Allowance {
  double megabytes = 0;
  double cores = 1;
};

/// `root` stands for the file system's, below which `proc/self/cgroup` and `sys/fs/cgroup` are read.
Allowance allowanceOfProcess(const std::string& root = "");

/// The whole cores that the affinity mask, the cgroup's quota and `OMP_NUM_THREADS` all allow; at least 1.
int usableCores(const std::string& root = "");

/// 1 for each processor that this thread may run on, and 0 for the others.
std::vector<int> allowedProcessors();

/// How many processes the launcher says that it has started on this node; 0 if it does not say.
int processesLaunchedOnNode();

/// Caps OpenBLAS's threads while it lives, and then restores them. It never raises the count, and does
/// nothing under another BLAS.
class BlasThreadLimit {
 public:
  explicit BlasThreadLimit(int threads);
  ~BlasThreadLimit();
  BlasThreadLimit(const BlasThreadLimit&) = delete;
  BlasThreadLimit& operator=(const BlasThreadLimit&) = delete;

 private:
  int previous_ = 0;
};

}  // namespace Cimmino::detail
