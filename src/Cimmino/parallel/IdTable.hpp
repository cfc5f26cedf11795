#pragma once

#include <algorithm>
#include <vector>

#include "Cimmino/parallel/Layout.hpp"

namespace Cimmino::detail {

/// Numbers global IDs 0, 1, 2, ... in the order in which they first appear. An open-addressing table
/// that grows: set-up looks up every matrix entry, and node-based maps would dominate it. Once it has a slot
/// for every ID up to the highest, it indexes them directly, which halves the cache misses.
class IdTable {
 public:
  int insert(Id id) {
    highest_ = std::max(highest_, static_cast<std::uint64_t>(id));
    if (isDirect_ ? highest_ >= slots_.size() : 2 * ids_.size() >= slots_.size()) grow();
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
    if (isDirect_) return id;
    const std::size_t mask = slots_.size() - 1;
    std::size_t at = ((static_cast<std::uint64_t>(id) * 0x9e3779b97f4a7c15ULL) >> 32U) & mask;
    while (slots_[at] >= 0 && ids_[slots_[at]] != id) at = (at + 1) & mask;
    return at;
  }

  void grow() {
    std::size_t slots = 64;
    while (slots < 8 * ids_.size()) slots *= 2;
    isDirect_ = highest_ < 2 * slots;
    slots_.assign(highest_ >= slots && isDirect_ ? 2 * slots : slots, -1);
    for (int i = 0; i < size(); ++i) slots_[probe(ids_[i])] = i;
  }

  std::vector<int> slots_;
  std::vector<Id> ids_;
  std::uint64_t highest_ = 0;
  bool isDirect_ = false;
};

/// Gives local numbers to the IDs of a layout: first this rank's own, and then its ghosts as they appear.
struct LocalNumbering {
  int operator()(Id id) { return layout.owns(id) ? layout.localOf(id) : layout.local() + ghosts.insert(id); }
  int all() const { return layout.local() + ghosts.size(); }
  Id idOf(int c) const { return c < layout.local() ? layout.first() + c : ghosts.ids()[c - layout.local()]; }

  Layout layout;
  IdTable ghosts{};
};

}  // namespace Cimmino::detail
