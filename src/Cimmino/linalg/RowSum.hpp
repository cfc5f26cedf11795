#pragma once

#include <algorithm>
#include <vector>

#include "Cimmino/linalg/Csr.hpp"

namespace Cimmino::detail {

/// One row of a sparse product in the making: a sum of multiples of another matrix's rows.
class RowSum {
 public:
  explicit RowSum(int columns) : slots_(columns), found_(columns + 1) {}

  /// Adds `factor` times the entries of `rows` from `first` up to `last`.
  void add(double factor, const Csr& rows, std::size_t first, std::size_t last) {
    const int* index = rows.index.data();
    const double* value = rows.value.data();
    Slot* slots = slots_.data();
    int* next = found_.data() + length_;
    for (std::size_t k = first; k < last; ++k) {
      Slot& slot = slots[index[k]];
      *next = index[k];  // Kept only if it is new: a branch here would be mispredicted.
      next += std::exchange(slot.isNew, 0);
      slot.sum += factor * value[k];
    }
    length_ = static_cast<int>(next - found_.data());
  }

  /// Adds one entry.
  void add(int column, double value) {
    found_[length_] = column;
    length_ += static_cast<int>(std::exchange(slots_[column].isNew, 0));
    slots_[column].sum += value;
  }

  int length() const { return length_; }
  void sort() { std::sort(found_.begin(), found_.begin() + length_); }

  /// Calls `visit(column, sum)` in the order of first appearance, or as sorted, and starts a new row.
  template <class Visit>
  void drain(Visit&& visit) {
    for (int k = 0; k < length_; ++k) visit(found_[k], std::exchange(slots_[found_[k]], {}).sum);
    length_ = 0;
  }

 private:
  struct Slot {
    double sum = 0;
    std::ptrdiff_t isNew = 1;
  };

  std::vector<Slot> slots_;
  std::vector<int> found_;
  int length_ = 0;
};

/// Sums a graph's edges between groups of its vertices, and leaves out those inside a group. `groupOf` is
/// for every column, and begins with the rows. For each group in order, `take(group, sums)` is to drain the
/// sums by neighbouring group.
template <class Take>
void sumEdgesByGroup(const Csr& graph, const std::vector<int>& groupOf, int groups, Take take) {
  constexpr int noMember = -1;
  std::vector<int> firstMember(groups, noMember), nextMember(graph.rows());
  for (int v = graph.rows() - 1; v >= 0; --v) nextMember[v] = std::exchange(firstMember[groupOf[v]], v);
  RowSum sums(groups);
  for (int k = 0; k < groups; ++k) {
    for (int v = firstMember[k]; v != noMember; v = nextMember[v])
      graph.forRow(v, [&](int u, double cost) {
        if (groupOf[u] != k) sums.add(groupOf[u], cost);
      });
    take(k, sums);
  }
}

}  // namespace Cimmino::detail
