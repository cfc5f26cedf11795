#include "Cimmino/projection/BlockSystem.hpp"

#include <cmath>

#include "Cimmino/core/IdTable.hpp"

namespace Cimmino::detail {

BlockSystem::BlockSystem(const Matrix& scaled, const std::vector<BlockRows>& blocks)
    : team_(scaled.team()), size_(scaled.rows().global()) {
  for (const BlockRows& block : blocks) {
    blocks_.push_back({block.number, count(rowIds_), block.own, {}});
    rowIds_.insert(rowIds_.end(), block.rows.begin(), block.rows.end());
  }
  rowsAtHome_.emplace(scaled.rows(), rowIds_);

  IdTable touched;
  // A block that is all of B keeps the order of its columns, so that its diagonal stays the diagonal.
  if (blocks.size() == 1 && count(rowIds_) == size_) {
    for (Id column = 0; column < size_; ++column) touched.insert(column);
  }
  {
    const FetchedRows rows = scaled.fetchRows(rowIds_);
    for (int b = 0; b < count(blocks); ++b) {
      Csr& matrix = blocks_[b].matrix;
      const int first = blocks_[b].first;
      const int last = first + count(blocks[b].rows);
      matrix.reserve(rows.entries(first, last));
      for (int i = first; i < last; ++i) {
        rows.forRow(i, [&](Id column, double value) { matrix.append(touched.insert(column), value); });
        matrix.endRow();
      }
    }
  }
  placeColumns(scaled.columns(), touched.ids());
}

void BlockSystem::placeColumns(const Layout& home, const std::vector<Id>& touched) {
  // Each rank bids its largest entry in a column, in a row that is no copy. Its own number breaks ties.
  std::vector<std::uint64_t> bid(touched.size(), team_.rank());
  for (const Block& block : blocks_) {
    for (std::size_t k = 0; k < block.matrix.start[block.own]; ++k) {
      const std::uint64_t size = 1 + coarseOrder(std::abs(block.matrix.value[k]));
      bid[block.matrix.index[k]] = std::max(bid[block.matrix.index[k]], size << 32U | team_.rank());
    }
  }
  const Exchange atHome(home, touched);
  const auto highestOf = [&](auto values) {
    decltype(values) highest(home.local());
    atHome.exportTo(values.data(), highest.data(), larger);
    atHome.importFrom(highest.data(), values.data());
    return values;
  };
  const std::vector<std::uint64_t> winner = highestOf(bid);

  std::vector<int> number(touched.size(), -1);
  for (int c = 0; c < count(touched); ++c) {
    if (winner[c] != bid[c]) continue;
    number[c] = count(columnIds_);
    columnIds_.push_back(touched[c]);
  }
  const Layout owners(team_, count(columnIds_));
  std::vector<Id> position(touched.size());
  for (int c = 0; c < count(touched); ++c) position[c] = number[c] < 0 ? 0 : owners.first() + number[c];
  position = highestOf(position);

  std::vector<Id> ghosts;
  for (int c = 0; c < count(touched); ++c) {
    if (number[c] >= 0) continue;
    number[c] = owners.local() + count(ghosts);
    ghosts.push_back(position[c]);
  }
  for (Block& block : blocks_) {
    for (int& c : block.matrix.index) c = number[c];
  }
  ghosts_ = count(ghosts);
  halo_.emplace(owners, ghosts);
  columnsAtHome_.emplace(home, columnIds_);
}

void BlockSystem::refresh(const Matrix& scaled) {
  const FetchedRows rows = scaled.fetchRows(rowIds_);
  for (Block& block : blocks_) {
    double* next = block.matrix.value.data();
    for (int i = 0; i < block.matrix.rows(); ++i) {
      rows.forRow(block.first + i, [&](Id /*column*/, double value) { *next++ = value; });
    }
  }
}

std::vector<Id> BlockSystem::touchedColumnIds() const {
  std::vector<Id> ids = columnIds_;
  ids.resize(localColumns());
  halo_->importFrom(ids.data(), ids.data() + columnIds_.size());
  return ids;
}

Panel BlockSystem::rowsFromHome(const Panel& home) const {
  Panel rows = rowPanel(home.width());
  rowsAtHome_->importFrom(home.row(0), rows.row(0), home.stride());
  return rows;
}

void BlockSystem::columnsFromHome(const Panel& home, Panel& columns) const {
  columnsAtHome_->importFrom(home.row(0), columns.row(0), home.stride());
}

void BlockSystem::columnsToHome(const Panel& columns, Panel& home) const {
  columnsAtHome_->exportTo(columns.row(0), home.row(0), replace, home.stride());
}

void BlockSystem::reserve(int width) const {
  halo_->reserve(Panel::strideFor(width) * sizeof(double));
  columnsAtHome_->reserve(Panel::strideFor(width) * sizeof(double));
}

void BlockSystem::product(const Panel& y, Panel& r, bool copies) const {
  importGhosts(y);
  for (const Block& block : blocks_) {
    multiply(block.matrix, copies ? block.matrix.rows() : block.own, y, {r.row(block.first), r.stride(), 1});
  }
}

void BlockSystem::residual(const Panel& f, const Panel& y, Panel& r, bool copies) const {
  product(y, r, copies);
  axpby(1, f, -1, r);
}

std::vector<double> BlockSystem::multiplicities() const {
  Panel counts = columnPanel(1);
  std::vector<int> lastBlock(localColumns(), -1);
  for (const Block& block : blocks_) {
    for (const int c : block.matrix.index) {
      counts(c, 0) += std::exchange(lastBlock[c], block.number) != block.number ? 1 : 0;
    }
  }
  exportGhosts(counts);
  return {counts.row(0), counts.row(counts.rows())};
}

}  // namespace Cimmino::detail
