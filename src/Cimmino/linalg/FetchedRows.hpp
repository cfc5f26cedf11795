#pragma once

#include "Cimmino/linalg/Csr.hpp"
#include "Cimmino/parallel/Layout.hpp"

namespace Cimmino::detail {

/// Some rows of a distributed matrix, from whichever ranks own them. This rank's own are read where they lie.
class FetchedRows {
 public:
  /// Collective. `local` has this rank's rows, and its column numbers run over this rank's `columns` and then
  /// the `ghosts`. Keeps references to those two.
  FetchedRows(const Layout& rows, const Layout& columns, const Csr& local, const std::vector<Id>& ghosts,
              const std::vector<Id>& ids);

  int rows() const { return count(spans_); }
  /// In the rows from `first` up to `last`.
  std::size_t entries(int first, int last) const;

  /// Calls `visit(global column, value)` for each entry of the k-th row that was asked for.
  template <class Visit>
  void forRow(int k, Visit&& visit) const {
    const Span span = spans_[k];
    const std::size_t end = span.first + span.length;
    if (span.isLocal) {
      for (std::size_t at = span.first; at < end; ++at) visit(idOf(local_.index[at]), local_.value[at]);
    } else {
      for (std::size_t at = span.first; at < end; ++at) visit(arrived_[at].column, arrived_[at].value);
    }
  }

 private:
  /// A row travels as a header that holds its length, and then its entries.
  struct Item {
    Id column;
    double value;
  };
  struct Span {
    std::size_t first;
    int length;
    bool isLocal;
  };

  Id idOf(int c) const { return c < ownedColumns_ ? firstColumn_ + c : ghosts_[c - ownedColumns_]; }
  Delivery<Item> answer(const Layout& rows, const Delivery<Id>& asked) const;

  const Csr& local_;
  const std::vector<Id>& ghosts_;
  Id firstColumn_;
  int ownedColumns_;
  std::vector<Item> arrived_;
  std::vector<Span> spans_;
};

}  // namespace Cimmino::detail
