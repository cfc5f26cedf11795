#include "Cimmino/core/Matrix.hpp"

#include <algorithm>
#include <functional>
#include <numeric>

#include "Cimmino/core/IdTable.hpp"

namespace Cimmino::detail {
namespace {

/// Sorts each row by global column and sums entries that share one.
void sortAndMerge(Csr& matrix, const std::vector<Id>& idOfColumn) {
  const auto ordered = [&](int a, int b) { return idOfColumn[a] < idOfColumn[b]; };
  std::vector<std::pair<int, double>> row;
  std::size_t begin = 0;
  std::size_t kept = 0;
  for (int i = 0; i < matrix.rows(); ++i) {
    const std::size_t end = matrix.start[i + 1];
    const int* index = matrix.index.data();
    const bool clean = std::adjacent_find(index + begin, index + end, std::not_fn(ordered)) == index + end;
    if (clean && kept == begin) {
      kept = end;
    } else {
      row.clear();
      for (std::size_t k = begin; k < end; ++k) row.emplace_back(matrix.index[k], matrix.value[k]);
      std::sort(row.begin(), row.end(), [&](auto a, auto b) { return ordered(a.first, b.first); });
      for (std::size_t k = 0; k < row.size(); ++k) {
        if (k > 0 && !ordered(row[k - 1].first, row[k].first)) {
          matrix.value[kept - 1] += row[k].second;
        } else {
          std::tie(matrix.index[kept], matrix.value[kept]) = row[k];
          ++kept;
        }
      }
    }
    begin = end;
    matrix.start[i + 1] = kept;
  }
  matrix.index.resize(kept);
  matrix.value.resize(kept);
}

}  // namespace

Matrix::Matrix(Layout rows, Layout columns, Csr local, const std::vector<Id>& idOfColumn)
    : rows_(std::move(rows)),
      columns_(std::move(columns)),
      local_(std::move(local)),
      ghosts_(renumberColumns(idOfColumn)),
      halo_(columns_, ghosts_) {}

Matrix::Matrix(Layout rows, Layout columns, Csr local, std::vector<Id> ghosts, Exchange halo)
    : rows_(std::move(rows)),
      columns_(std::move(columns)),
      local_(std::move(local)),
      ghosts_(std::move(ghosts)),
      halo_(std::move(halo)) {}

Matrix Matrix::withGhosts(const Layout& rows, const Layout& columns, Csr local, std::vector<Id> ghosts) {
  Exchange halo(columns, ghosts);
  return {rows, columns, std::move(local), std::move(ghosts), std::move(halo)};
}

std::vector<Id> Matrix::renumberColumns(const std::vector<Id>& idOfColumn) {
  sortAndMerge(local_, idOfColumn);
  IdTable ghosts;
  std::vector<int> number(idOfColumn.size(), -1);
  for (int& c : local_.index) {
    if (number[c] < 0) {
      const Id id = idOfColumn[c];
      number[c] = columns_.owns(id) ? columns_.localOf(id) : columns_.local() + ghosts.insert(id);
    }
    c = number[c];
  }
  return ghosts.ids();
}

Matrix Matrix::fromEntries(const Layout& rows, const Layout& columns, std::vector<Entry> entries) {
  Csr local;
  local.start.assign(rows.local() + 1, 0);
  local.index.resize(entries.size());
  local.value.resize(entries.size());
  for (const Entry& entry : entries) ++local.start[rows.localOf(entry.row) + 1];
  std::partial_sum(local.start.begin(), local.start.end(), local.start.begin());

  IdTable ghosts;
  std::vector<std::size_t> next = local.start;
  for (const auto& [row, column, value] : entries) {
    const std::size_t at = next[rows.localOf(row)]++;
    local.index[at] =
        columns.owns(column) ? columns.localOf(column) : columns.local() + ghosts.insert(column);
    local.value[at] = value;
  }
  entries = std::vector<Entry>();
  std::vector<Id> ids(columns.local());
  std::iota(ids.begin(), ids.end(), columns.first());
  ids.insert(ids.end(), ghosts.ids().begin(), ghosts.ids().end());
  return {rows, columns, std::move(local), ids};
}

std::vector<Id> Matrix::columnIds() const {
  std::vector<Id> ids(localColumns());
  for (int c = 0; c < count(ids); ++c) ids[c] = columnId(c);
  return ids;
}

bool Matrix::samePatternAs(const Matrix& other) const {
  return !team().any(local_.start != other.local_.start || local_.index != other.local_.index ||
                     ghosts_ != other.ghosts_ || columns_.local() != other.columns_.local());
}

}  // namespace Cimmino::detail
