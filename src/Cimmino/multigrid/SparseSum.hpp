#pragma once

#include <vector>

#include "Cimmino/platform/Integers.hpp"

namespace Cimmino::detail {

/// A short row in the making, to which single terms are added.
class SparseSum {
 public:
  explicit SparseSum(int columns) : slots_(columns), found_(columns + 1) {}

  void add(int column, double value) {
    Slot& slot = slots_[column];
    found_[size_] = column;  // Kept only if it is new: a branch here would be mispredicted.
    size_ += std::exchange(slot.isNew, 0);
    slot.sum += value;
  }
  int size() const { return static_cast<int>(size_); }
  void sort() { std::sort(found_.begin(), found_.begin() + size_); }

  /// Calls `visit(column, sum)` in the order of first appearance, or as sorted, and starts a new row.
  template <class Visit>
  void drain(Visit&& visit) {
    for (int k = 0; k < size_; ++k) visit(found_[k], std::exchange(slots_[found_[k]], {}).sum);
    size_ = 0;
  }

 private:
  struct Slot {
    double sum = 0;
    std::ptrdiff_t isNew = 1;
  };

  std::vector<Slot> slots_;
  std::vector<int> found_;
  std::ptrdiff_t size_ = 0;
};

}  // namespace Cimmino::detail
