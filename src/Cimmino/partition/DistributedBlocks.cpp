#include "Cimmino/partition/DistributedBlocks.hpp"

#include <cmath>
#include <numeric>

#include "Cimmino/parallel/IdTable.hpp"

namespace Cimmino::detail {

DistributedBlocks::DistributedBlocks(const Matrix& scaled, const std::vector<BlockRows>& blocks)
    : matrix_(&scaled) {
  for (const BlockRows& block : blocks) {
    blocks_.push_back({block.number, count(rowIds_), block.own, {}});
    rowIds_.insert(rowIds_.end(), block.rows.begin(), block.rows.end());
  }
  rowExchange_.emplace(scaled.rows(), rowIds_);

  IdTable touched;
  {
    const FetchedRows rows = scaled.fetchRows(rowIds_);
    for (int b = 0; b < count(blocks); ++b) {
      Csr& matrix = blocks_[b].moved;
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

DistributedBlocks::DistributedBlocks(const Matrix& scaled)
    : matrix_(&scaled),
      blocks_{{team().rank(), 0, scaled.rows().local(), {}, &scaled.local()}},
      rowIds_(scaled.rows().local()),
      columnIds_(scaled.columns().local()),
      ghosts_(scaled.localColumns() - scaled.columns().local()),
      halo_(scaled.halo()) {
  std::iota(rowIds_.begin(), rowIds_.end(), scaled.rows().first());
  std::iota(columnIds_.begin(), columnIds_.end(), scaled.columns().first());
}

void DistributedBlocks::placeColumns(const Layout& application, const std::vector<Id>& touched) {
  // Each rank bids its largest entry in a column, in a row that is no copy. Its own number breaks ties.
  std::vector<std::uint64_t> bid(touched.size(), team().rank());
  for (const Block& block : blocks_) {
    for (std::size_t k = 0; k < block.matrix().start[block.own]; ++k) {
      const std::uint64_t size = 1 + coarseOrder(std::abs(block.matrix().value[k]));
      bid[block.matrix().index[k]] = std::max(bid[block.matrix().index[k]], size << 32U | team().rank());
    }
  }
  const Exchange toOwners(application, touched);
  const auto highestOf = [&](auto values) {
    decltype(values) highest(application.local());
    toOwners.exportTo(values.data(), highest.data(), larger);
    toOwners.importFrom(highest.data(), values.data());
    return values;
  };
  const std::vector<std::uint64_t> winner = highestOf(bid);

  std::vector<int> number(touched.size(), -1);
  for (int c = 0; c < count(touched); ++c) {
    if (winner[c] != bid[c]) continue;
    number[c] = count(columnIds_);
    columnIds_.push_back(touched[c]);
  }
  const Layout owners(team(), count(columnIds_));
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
    for (int& c : block.moved.index) c = number[c];
  }
  ghosts_ = count(ghosts);
  halo_.emplace(owners, ghosts);
  columnExchange_.emplace(application, columnIds_);
}

void DistributedBlocks::refresh() {
  if (isInPlace()) return;
  const FetchedRows rows = matrix_->fetchRows(rowIds_);
  for (Block& block : blocks_) {
    double* next = block.moved.value.data();
    for (int i = 0; i < block.matrix().rows(); ++i) {
      rows.forRow(block.first + i, [&](Id /*column*/, double value) { *next++ = value; });
    }
  }
}

std::vector<Id> DistributedBlocks::touchedColumnIds() const {
  std::vector<Id> ids = columnIds_;
  ids.resize(localColumns());
  halo_->importFrom(ids.data(), ids.data() + columnIds_.size());
  return ids;
}

Panel DistributedBlocks::importRows(const Panel& application) const {
  if (isInPlace()) return application.copy();
  Panel rows = rowPanel(application.width());
  rowExchange_->importFrom(application.row(0), rows.row(0), application.stride());
  return rows;
}

void DistributedBlocks::exportRows(Panel rows, Panel& application) const {
  if (isInPlace()) return axpby(1, rows, 1, application);
  // An export carries the last of a rank's copies of a row, so that one takes the sum.
  IdTable seen;
  std::vector<int> last;
  for (int i = rows.rows() - 1; i >= 0; --i) {
    const int k = seen.insert(rowIds_[i]);
    if (k == count(last)) last.push_back(i);
    for (int j = 0; j < rows.width() && last[k] != i; ++j) rows(last[k], j) += std::exchange(rows(i, j), 0);
  }
  rowExchange_->exportTo(rows.row(0), application.row(0), add, application.stride());
}

void DistributedBlocks::importColumns(const Panel& application, Panel& columns) const {
  if (isInPlace()) return columns.assign(application);
  columnExchange_->importFrom(application.row(0), columns.row(0), application.stride());
}

void DistributedBlocks::exportColumns(const Panel& columns, Panel& application) const {
  if (isInPlace()) return application.assign(columns);
  columnExchange_->exportTo(columns.row(0), application.row(0), replace, application.stride());
}

void DistributedBlocks::reserve(int width) const {
  halo_->reserve(Panel::strideFor(width) * sizeof(double));
  if (!isInPlace()) columnExchange_->reserve(Panel::strideFor(width) * sizeof(double));
}

void DistributedBlocks::product(const Panel& y, Panel& r, bool copies) const {
  importGhosts(y);
  for (const Block& block : blocks_) {
    multiply(block.matrix(), copies ? block.matrix().rows() : block.own, y,
             {r.row(block.first), r.stride(), 1});
  }
}

void DistributedBlocks::residual(const Panel& f, const Panel& y, Panel& r, bool copies) const {
  product(y, r, copies);
  axpby(1, f, -1, r);
}

std::vector<double> DistributedBlocks::multiplicities() const {
  Panel counts = columnPanel(1);
  std::vector<int> lastBlock(localColumns(), -1);
  for (const Block& block : blocks_) {
    for (const int c : block.matrix().index) {
      counts(c, 0) += std::exchange(lastBlock[c], block.number) != block.number ? 1 : 0;
    }
  }
  exportGhosts(counts);
  return {counts.row(0), counts.row(counts.rows())};
}

}  // namespace Cimmino::detail
