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

  void add(Id column, double value) {
    local_.append(
        columns_.owns(column) ? columns_.localOf(column) : columns_.local() + ghosts_.insert(column), value);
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
  Layout rows_, columns_;
  Csr local_;
  IdTable ghosts_;
};

}  // namespace Cimmino::detail
