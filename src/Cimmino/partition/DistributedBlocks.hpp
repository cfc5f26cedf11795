#pragma once

#include <optional>

#include "Cimmino/linalg/Panel.hpp"
#include "Cimmino/partition/Replication.hpp"

namespace Cimmino::detail {

/// The scaled matrix as the iteration sees it: each block's rows on the block's rank, and each column on
/// the rank whose blocks lean on it most.
///
/// There are three kinds of panel. An *application* panel is distributed as the application's vectors are. A
/// *row* panel has the rows of this rank's blocks, copies included, block after block. A *column* panel
/// has this rank's columns, and ghosts for the others that its blocks touch.
class DistributedBlocks {
 public:
  struct Block {
    int number;
    int first;  ///< Its first row in a row panel.
    int own;    ///< How many of its rows are not copies.
    Csr moved;
    const Csr* inPlace = nullptr;

    const Csr& matrix() const { return inPlace != nullptr ? *inPlace : moved; }
  };

  /// Moves the rows. `blocks` are this rank's. Both keep the reference to the matrix.
  DistributedBlocks(const Matrix& scaled, const std::vector<BlockRows>& blocks);
  /// Each rank's own rows as one block, with nothing moved or copied: the three kinds of panel are then laid
  /// out as the application's vectors.
  explicit DistributedBlocks(const Matrix& scaled);

  /// Takes the matrix's new values, on the same pattern.
  void refresh();

  const Team& team() const { return matrix_->team(); }
  /// The number of columns in all.
  Id size() const { return matrix_->columns().global(); }
  bool isInPlace() const { return !rowExchange_; }
  const std::vector<Block>& blocks() const { return blocks_; }
  /// The global numbers of a row panel's rows, and of a column panel's.
  const std::vector<Id>& rowIds() const { return rowIds_; }
  const std::vector<Id>& columnIds() const { return columnIds_; }
  /// Those of a column panel's rows and then its ghosts.
  std::vector<Id> touchedColumnIds() const;
  int localColumns() const { return count(columnIds_) + ghosts_; }

  Panel rowPanel(int width) const { return {count(rowIds_), width}; }
  Panel columnPanel(int width) const { return {count(columnIds_), width, ghosts_}; }

  Panel importRows(const Panel& application) const;
  /// Adds every copy of a row to it. `rows` is used up.
  void exportRows(Panel rows, Panel& application) const;
  void importColumns(const Panel& application, Panel& columns) const;
  void exportColumns(const Panel& columns, Panel& application) const;

  /// After this, moving column panels of that width allocates nothing.
  void reserve(int width) const;
  void importGhosts(const Panel& x) const { halo_->importFrom(x.row(0), x.ghostRows(), x.stride()); }
  void exportGhosts(Panel& y) const { halo_->exportTo(y.ghostRows(), y.row(0), add, y.stride()); }
  const Exchange& halo() const { return *halo_; }

  /// `R = B Y` and `R = F - B Y`, on row panels. Without `copies`, only the blocks' own rows of R are
  /// meaningful.
  void product(const Panel& y, Panel& r, bool copies) const;
  void residual(const Panel& f, const Panel& y, Panel& r, bool copies) const;
  /// For each of this rank's columns, the number of blocks that touch it.
  std::vector<double> multiplicities() const;

 private:
  void placeColumns(const Layout& application, const std::vector<Id>& touched);

  const Matrix* matrix_;
  std::vector<Block> blocks_;
  std::vector<Id> rowIds_, columnIds_;
  int ghosts_ = 0;
  std::optional<Exchange> rowExchange_, columnExchange_, halo_;
};

}  // namespace Cimmino::detail
