#pragma once

#include <numeric>
#include <vector>

#include "Cimmino/linalg/Matrix.hpp"
#include "Cimmino/parallel/IdTable.hpp"

namespace Cimmino::detail {

/// Makes a matrix from this rank's rows, given in order, with global column numbers.
class RowBuilder {
 public:
  RowBuilder(Layout rows, Layout columns, std::size_t entries)
      : rows_(std::move(rows)), columns_(std::move(columns)) {
    local_.start.reserve(rows_.local() + 1);
    local_.reserve(entries);
  }

  void add(Id column, double value) { local_.append(numberOf(column), value); }
  /// All rows at once. Pointers and columns count from `base`.
  template <class Index>
  void addAll(const Index* start, const Index* index, const double* value, int base) {
    const int rows = rows_.local();
    if (rows == 0) return;
    local_.start.resize(rows + 1);
    for (int i = 0; i <= rows; ++i) local_.start[i] = start[i] - base;
    local_.value.assign(value, value + local_.start.back());
    local_.index.resize(local_.start.back());
    std::transform(index, index + local_.start.back(), local_.index.begin(),
                   [&](Index c) { return numberOf(c - base); });
  }
  void endRow() { local_.endRow(); }

  /// Collective. Entries at one position are summed.
  Matrix finish() {
    std::vector<Id> ids(columns_.local());
    std::iota(ids.begin(), ids.end(), columns_.first());
    ids.insert(ids.end(), ghosts_.ids().begin(), ghosts_.ids().end());
    return {rows_, columns_, std::move(local_), ids};
  }

 private:
  int numberOf(Id column) {
    return columns_.owns(column) ? columns_.localOf(column) : columns_.local() + ghosts_.insert(column);
  }

  Layout rows_, columns_;
  Csr local_;
  IdTable ghosts_;
};

}  // namespace Cimmino::detail
