#pragma once

#include <numeric>
#include <vector>

namespace Cimmino::detail {

class DisjointSets {
 public:
  explicit DisjointSets(std::size_t size) : parent_(size) { std::iota(parent_.begin(), parent_.end(), 0); }
  int find(int v) {
    while (parent_[v] != v) v = parent_[v] = parent_[parent_[v]];
    return v;
  }
  void join(int kept, int absorbed) { parent_[find(absorbed)] = find(kept); }

 private:
  std::vector<int> parent_;
};

}  // namespace Cimmino::detail
