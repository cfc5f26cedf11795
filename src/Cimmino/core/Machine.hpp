#pragma once

#include "Cimmino/core/Team.hpp"

namespace Cimmino::detail {

/// The most memory that this process has held so far, in megabytes.
double peakMemory();

/// This rank's share of its node.
struct Share {
  double memory = 0;  ///< Megabytes, the least over the team.
  int cores = 1;
};
Share shareOfNode(const Team& team);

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
