#pragma once

#include <vector>

#include "Cimmino/linalg/FetchedRows.hpp"
#include "Cimmino/parallel/Exchange.hpp"

namespace Cimmino::detail {

/// One entry of a matrix, by global position.
struct Entry {
  Id row;
  Id column;
  double value;
};

/// A sparse matrix, or a weighted graph, distributed by rows.
///
/// Local column numbers run over the columns that this rank owns and then over its ghosts, so a vector
/// with room for the ghosts can be indexed directly. The order of a row's entries does not depend on the
/// distribution, which makes the stages' results independent of the rank count up to rounding.
class Matrix {
 public:
  /// Column `c` of `local` is global column `idOfColumn[c]`. Rows are sorted, and entries at one
  /// position summed.
  Matrix(Layout rows, Layout columns, Csr local, const std::vector<Id>& idOfColumn);
  /// From entries in this rank's rows, in any order.
  static Matrix fromEntries(const Layout& rows, const Layout& columns, std::vector<Entry> entries);
  /// From rows that have their local column numbers and their order already.
  static Matrix withGhosts(const Layout& rows, const Layout& columns, Csr local, std::vector<Id> ghosts);
  /// Other entries over the same local columns.
  Matrix withEntries(Csr local) const { return {rows_, columns_, std::move(local), ghosts_, halo_}; }

  const Team& team() const { return rows_.team(); }
  const Layout& rows() const { return rows_; }
  const Layout& columns() const { return columns_; }
  const Csr& local() const { return local_; }
  /// For a matrix that is not used again.
  Csr takeLocal() { return std::move(local_); }
  std::vector<double>& values() { return local_.value; }
  Id globalEntries() const { return team().sum(static_cast<Id>(local_.entries())); }

  /// Whether one rank may take in all of it, by `mayGather`. Collective.
  bool isGatherable() const {
    double entries[] = {static_cast<double>(local_.entries()), static_cast<double>(local_.entries())};
    team().sumAndMax(entries, 1, 2);
    return mayGather(entries[0], entries[1]);
  }

  /// For each of this rank's rows. It is 0 where the entry is missing, or lies in another rank's column.
  std::vector<double> diagonal() const;

  /// The entry in an own row and an own column.
  double entry(int i, int c) const;

  /// Owned and ghost columns.
  int localColumns() const { return columns_.local() + count(ghosts_); }
  Id columnId(int c) const {
    return c < columns_.local() ? columns_.first() + c : ghosts_[c - columns_.local()];
  }
  std::vector<Id> columnIds() const;
  const std::vector<Id>& ghosts() const { return ghosts_; }
  /// From the owned columns to the ghosts.
  const Exchange& halo() const { return halo_; }

  /// Extends a value for each owned column by the ghosts' values.
  template <class T>
  void fillGhosts(std::vector<T>& byColumn) const {
    byColumn.resize(localColumns());
    halo_.importFrom(byColumn.data(), byColumn.data() + columns_.local());
  }
  /// Combines the ghosts' values over all ranks, and gives every copy the result.
  template <class T, class Combine>
  void combineGhosts(std::vector<T>& byColumn, Combine combine) const {
    halo_.exportTo(byColumn.data() + columns_.local(), byColumn.data(), combine);
    fillGhosts(byColumn);
  }

  /// The rows with the given IDs, from whichever ranks own them. Collective.
  FetchedRows fetchRows(const std::vector<Id>& ids) const { return {rows_, columns_, local_, ghosts_, ids}; }
  /// Collective.
  Matrix transposed() const;

 private:
  Matrix(Layout rows, Layout columns, Csr local, std::vector<Id> ghosts, Exchange halo);
  std::vector<Id> renumberColumns(const std::vector<Id>& idOfColumn);

  Layout rows_, columns_;
  Csr local_;
  std::vector<Id> ghosts_;
  Exchange halo_;
};

/// All ranks' rows on the root, in the order of the ranks, and none on the others. Collective.
Csr gatherRows(const Team& team, Csr rows, bool withValues);

/// The same for a distributed matrix, with global column numbers, which must fit an `int`.
Csr gatherRows(const Matrix& matrix, bool withValues);

}  // namespace Cimmino::detail
