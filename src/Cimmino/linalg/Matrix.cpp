#include "Cimmino/linalg/Matrix.hpp"

#include <algorithm>
#include <functional>
#include <numeric>

#include "Cimmino/linalg/Lanes.hpp"
#include "Cimmino/parallel/IdTable.hpp"

namespace Cimmino::detail {
namespace {

/// Sorts a short row by counting the lesser keys of each entry, which leaves no branch to miss. False, with
/// the row unchanged, if it is long or repeats a column.
CIMMINO_KERNEL bool sortByCounting(int* index, double* value, std::size_t length, const Id* idOfColumn) {
  constexpr std::size_t longest = 256, lanes = 8;
  if (length > longest) return false;
  const std::size_t padded = divideUp(length, lanes) * lanes;
  Id keys[longest], places[longest];
  for (std::size_t k = 0; k < padded; ++k) keys[k] = k < length ? idOfColumn[index[k]] : 0;
  for (std::size_t first = 0; first < padded; first += lanes) {
    Id lesser[lanes] = {};
    for (std::size_t l = 0; l < length; ++l) {
#pragma GCC unroll 1
      for (std::size_t k = 0; k < lanes; ++k) lesser[k] += keys[l] < keys[first + k] ? 1 : 0;
    }
    std::copy_n(lesser, lanes, places + first);
  }
  const auto n = static_cast<Id>(length);
  if (2 * std::accumulate(places, places + n, Id{0}) != n * (n - 1)) return false;
  struct {
    int index;
    double value;
  } sorted[longest];
  for (std::size_t k = 0; k < length; ++k) sorted[places[k]] = {index[k], value[k]};
  for (std::size_t k = 0; k < length; ++k) {
    index[k] = sorted[k].index;
    value[k] = sorted[k].value;
  }
  return true;
}

/// Sorts each row by global column and sums entries that share one.
void sortAndMerge(Csr& matrix, const std::vector<Id>& idOfColumn) {
  const auto ordered = [&](int a, int b) { return idOfColumn[a] < idOfColumn[b]; };
  std::vector<std::pair<int, double>> row;
  std::size_t begin = 0;
  std::size_t kept = 0;
  for (int i = 0; i < matrix.rows(); ++i) {
    const std::size_t end = matrix.start[i + 1];
    int* index = matrix.index.data();
    const bool clean = std::adjacent_find(index + begin, index + end, std::not_fn(ordered)) == index + end ||
                       sortByCounting(index + begin, &matrix.value[begin], end - begin, idOfColumn.data());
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

/// Whether the local column numbers rise within every row. One pass over all entries has no branch to miss.
bool risesInEachRow(const Csr& matrix) {
  const std::vector<int>& index = matrix.index;
  std::size_t falls = 0;
  for (std::size_t k = 1; k < index.size(); ++k) falls += index[k] <= index[k - 1] ? 1 : 0;
  for (int i = 0; i < matrix.rows(); ++i) {
    const std::size_t k = matrix.start[i];
    if (k > 0 && matrix.length(i) > 0) falls -= index[k] <= index[k - 1] ? 1 : 0;
  }
  return falls == 0;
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
  bool areOwn = count(idOfColumn) <= columns_.local();
  for (int c = 0; c < count(idOfColumn) && areOwn; ++c) areOwn = idOfColumn[c] == columns_.first() + c;
  if (areOwn && risesInEachRow(local_)) return {};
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

std::vector<double> Matrix::diagonal() const {
  std::vector<double> diagonal(local_.rows());
  for (int i = 0; i < local_.rows(); ++i) {
    const Id column = rows_.first() + i - columns_.first();
    if (column >= columns_.local()) break;
    const int *first = local_.index.data(), *last = first + local_.start[i + 1];
    const int* at = std::find(first + local_.start[i], last, column);
    if (at != last) diagonal[i] = local_.value[at - first];
  }
  return diagonal;
}

double Matrix::entry(int i, int c) const {
  const int *first = local_.index.data(), *last = first + local_.start[i + 1];
  const int* at = std::lower_bound(first + local_.start[i], last, columnId(c),
                                   [&](int column, Id id) { return columnId(column) < id; });
  return at != last && *at == c ? local_.value[at - first] : 0;
}

std::vector<Id> Matrix::columnIds() const {
  std::vector<Id> ids(localColumns());
  for (int c = 0; c < count(ids); ++c) ids[c] = columnId(c);
  return ids;
}

Matrix Matrix::transposed() const {
  const Csr mine = transpose(local_, localColumns());
  std::vector<std::vector<Entry>> outgoing(team().size());
  for (int c = columns_.local(); c < localColumns(); ++c) {
    auto& box = outgoing[columns_.ownerOf(columnId(c))];
    mine.forRow(c, [&](int i, double value) { box.push_back({columnId(c), rows_.first() + i, value}); });
  }
  const Delivery<Entry> foreign = team().route(std::move(outgoing));

  Csr result;
  std::vector<std::size_t> next(columns_.local() + 1);
  for (const Entry& entry : foreign.items) ++next[columns_.localOf(entry.row) + 1];
  for (int c = 0; c < columns_.local(); ++c) next[c + 1] += next[c] + mine.length(c);
  result.start = next;
  result.index.resize(next.back());
  result.value.resize(next.back());
  const auto place = [&](int c, int i, double value) {
    result.index[next[c]] = i;
    result.value[next[c]++] = value;
  };
  IdTable ghosts;
  const auto placeForeign = [&](const Entry& entry) {
    place(columns_.localOf(entry.row), rows_.local() + ghosts.insert(entry.column), entry.value);
  };
  // In the order of the ranks, the rows come out sorted.
  const auto ofHigherRanks = foreign.items.begin() + foreign.start[team().rank()];
  std::for_each(foreign.items.begin(), ofHigherRanks, placeForeign);
  for (int c = 0; c < columns_.local(); ++c) mine.forRow(c, [&](int i, double value) { place(c, i, value); });
  std::for_each(ofHigherRanks, foreign.items.end(), placeForeign);
  return withGhosts(columns_, rows_, std::move(result), ghosts.ids());
}

Csr gatherRows(const Team& team, Csr rows, bool withValues) {
  if (team.size() == 1) return rows;
  std::vector<int> lengths(rows.rows());
  for (int i = 0; i < rows.rows(); ++i) lengths[i] = static_cast<int>(rows.length(i));
  Csr all;
  for (const int length : team.gather(lengths).items) all.start.push_back(all.start.back() + length);
  all.index = team.gather(std::exchange(rows.index, {})).items;
  if (withValues) all.value = team.gather(rows.value).items;
  return all;
}

Csr gatherRows(const Matrix& matrix, bool withValues) {
  const Csr& local = matrix.local();
  Csr rows{local.start, local.index, withValues ? local.value : std::vector<double>()};
  for (int& column : rows.index) column = static_cast<int>(matrix.columnId(column));
  return gatherRows(matrix.team(), std::move(rows), withValues);
}

}  // namespace Cimmino::detail
