#pragma once

#include <vector>

#include "Cimmino/platform/Integers.hpp"

namespace Cimmino::detail {

/// Numbers global IDs 0, 1, 2, ... in the order in which they first appear. An open-addressing table
/// that grows: set-up looks up every matrix entry, and node-based maps would dominate it.
class IdTable {
 public:
  int insert(Id id) {
    if (2 * ids_.size() >= slots_.size()) grow();
    int& slot = slots_[probe(id)];
    if (slot < 0) {
      slot = count(ids_);
      ids_.push_back(id);
    }
    return slot;
  }

  int size() const { return count(ids_); }
  const std::vector<Id>& ids() const { return ids_; }

 private:
  std::size_t probe(Id id) const {
    const std::size_t mask = slots_.size() - 1;
    std::size_t at = ((static_cast<std::uint64_t>(id) * 0x9e3779b97f4a7c15ULL) >> 32U) & mask;
    while (slots_[at] >= 0 && ids_[slots_[at]] != id) at = (at + 1) & mask;
    return at;
  }

  void grow() {
    slots_.assign(slots_.empty() ? 64 : 4 * slots_.size(), -1);
    for (int i = 0; i < size(); ++i) slots_[probe(ids_[i])] = i;
  }

  std::vector<int> slots_;
  std::vector<Id> ids_;
};

}  // namespace Cimmino::detail
