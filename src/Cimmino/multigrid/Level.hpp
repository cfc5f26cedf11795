#pragma once

#include <vector>

#include "Cimmino/linalg/Csr.hpp"
#include "Cimmino/parallel/Exchange.hpp"

namespace Cimmino::detail {

/// Sparse rows in single precision, with each column number beside its value.
struct FloatRows {
  struct Item {
    int column;
    float value;
  };
  std::vector<int> start{0};
  std::vector<Item> items;

  /// Calls `visit(column, value)` for each entry of a row.
  template <class Visit>
  void forRow(int row, Visit&& visit) const {
    for (int k = start[row], end = start[row + 1]; k < end; ++k) visit(items[k].column, items[k].value);
  }
};

/// One matrix M of a hierarchy, in single precision, with its smoother.
///
/// The smoother is the diagonal ILU(0) of this rank's rows: `(E + L) E^-1 (E + U)`, where L and U are M's own
/// triangles and E holds the pivots. Each row is stored divided by its pivot, and so are right-hand sides,
/// which keeps any contrast within the range of a float. The row sums are kept apart from the entries,
/// because they decide the smallest eigenvalues and rounded entries would lose them.
///
/// A vector has `columns()` values: the rows' and then room for the ghosts'.
class Level {
 public:
  struct Term {
    int column;
    double value;
  };

  /// The entries off the diagonal. Each row has those of L, then those of U, and then the ghosts'.
  struct DoubleRows {
    Csr entries;
    std::vector<std::size_t> upper, outside;  ///< Where the second and third part of each row begin.
  };

  /// Has no rows yet. `entries` is about how many off-diagonal ones will be added. If it `keepsDoubles`, its
  /// entries stay unrounded for a `LinearCycle`, and it cannot smooth by itself.
  Level(Layout rows, std::vector<Id> ghosts, Exchange halo, std::size_t entries, bool keepsDoubles);
  /// Adds the next row. Its off-diagonal terms name this rank's own columns in rising order, and ghosts
  /// anywhere.
  void addRow(const Term* first, const Term* last, double diagonal, double rowSum);

  const Team& team() const { return layout_.team(); }
  const Layout& layout() const { return layout_; }
  int rows() const { return rows_; }
  int columns() const { return rows_ + count(ghosts_); }
  Id columnId(int c) const { return c < rows_ ? layout_.first() + c : ghosts_[c - rows_]; }
  const std::vector<Id>& ghosts() const { return ghosts_; }
  const Exchange& halo() const { return halo_; }
  /// With the diagonal.
  std::size_t entries() const { return entries_; }

  bool keepsDoubles() const { return keepsDoubles_; }
  const DoubleRows& doubles() const { return doubles_; }
  const std::vector<double>& pivots() const { return pivot_; }
  double diagonal(int i) const { return pivot_[i] * (1.0 + surplus_[i]); }
  double rowSum(int i) const { return pivot_[i] * rowSum_[i]; }
  /// Calls `visit(column, M's value)` for each off-diagonal entry of a row.
  template <class Visit>
  void forRow(int i, Visit&& visit) const {
    if (keepsDoubles_) return doubles_.entries.forRow(i, visit);
    const auto unscaled = [&, pivot = pivot_[i]](int column, float value) { visit(column, pivot * value); };
    lower_.forRow(i, unscaled);
    if (before_[i] != 0) unscaled(i - 1, before_[i]);
    if (after_[i] != 0) unscaled(i + 1, after_[i]);
    upper_.forRow(i, unscaled);
    outside_.forRow(i, unscaled);
  }

  /// `x` becomes the smoother's solution for `r`. `work` keeps what `restrictResidual` needs.
  void presmooth(const float* r, float* x, float* work) const;
  /// After `presmooth`: adds `share[i]` times row i of `r - M x` to `coarse[target[i]]`.
  void restrictResidual(const float* x, const float* work, const int* target, const float* share,
                        float* coarse) const;
  /// Adds the smoother's solution for `r - M x` to `x`.
  void postsmooth(const float* r, float* x, float* work) const;
  /// `y = M x`, exact for a constant x.
  void multiply(const float* x, float* y) const;
  /// The last three need x's ghosts. Collective.
  void importGhosts(float* x) const { halo_.importFrom(x, x + rows_); }
  /// As `presmooth`, where no coarse level follows. A damped Jacobi step between the two sweeps takes in the
  /// entries on other ranks. Collective.
  void relax(const float* r, float* x, float* work) const;

 private:
  void keepDoubles(const Term* first, const Term* last);
  void sweepForward(const float* r, float* t) const;
  /// Also turns t into `x - t`.
  void sweepBackward(float* t, float* x) const;
  /// Calls `visit(row, column, value)` for each entry in a ghost's column.
  template <class Visit>
  void forOutside(Visit visit) const {
    for (int k = 0; k < count(outsideRow_); ++k)
      visit(outsideRow_[k], outside_.items[k].column, outside_.items[k].value);
  }

  Layout layout_;
  int rows_;
  std::vector<Id> ghosts_;
  Exchange halo_;
  bool keepsDoubles_;
  DoubleRows doubles_;
  FloatRows lower_, upper_;
  FloatRows outside_;            ///< The entries in the ghosts' columns,
  std::vector<int> outsideRow_;  ///< and the row of each, for loops that have no branch at a row's end.
  /// The entries next to the diagonal. A sweep waits for the value that it computed last, and with these kept
  /// apart that value stays in a register.
  std::vector<float> before_, after_;
  std::size_t entries_ = 0;
  std::vector<double> pivot_;
  std::vector<float> surplus_;  ///< The diagonal over the pivot, less 1.
  std::vector<float> rowSum_;
  std::vector<int> cursor_;  ///< While rows are added: the first entry of each upper row not yet passed.
};

}  // namespace Cimmino::detail
