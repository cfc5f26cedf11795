#include "Cimmino/projection/CoarseCorrection.hpp"

#include <array>

#include "Cimmino/linalg/Basis.hpp"
#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {
namespace {

constexpr int width = 8;

/// The columns of each of this rank's blocks. Those that another rank owns belong to a block of that rank.
std::vector<std::vector<int>> ownColumns(const DistributedBlocks& system) {
  std::vector<std::pair<double, int>> largest(system.localColumns(), {0, -1});  // (entry, block)
  for (int b = 0; b < count(system.blocks()); ++b) {
    const DistributedBlocks::Block& block = system.blocks()[b];
    for (std::size_t k = 0; k < block.matrix().start[block.own]; ++k) {
      auto& best = largest[block.matrix().index[k]];
      best = std::max(best, {std::abs(block.matrix().value[k]), b});
    }
  }
  // A rank that only helps with a block has no columns, but takes part in its solves.
  std::vector<std::vector<int>> columns(std::max<std::size_t>(1, system.blocks().size()));
  for (int c = 0; c < count(system.columnIds()); ++c) {
    if (largest[c].second >= 0) columns[largest[c].second].push_back(c);
  }
  return columns;
}

/// For noise G, the sum of each block's `P_k G` on the columns that it does not own. The mean square of its
/// product with a vector v of one block's columns is what the other blocks add to `v^T H v`.
Panel reachOfOthers(ProjectionSum& projections, const std::vector<std::vector<int>>& own) {
  const DistributedBlocks& system = projections.system();
  Panel g = system.columnPanel(width);
  Panel reach = system.columnPanel(width);
  for (int c = 0; c < g.rows(); ++c) {
    for (int j = 0; j < width; ++j) g(c, j) = std::copysign(1.0, noise(width + j, system.columnIds()[c]));
  }
  system.reserve(width);
  system.importGhosts(g);
  projections.forEachBlock([&](int b, const Team& /*group*/, const PanelMap& addProjection) {
    std::vector<double> before;
    for (const int c : own[b]) before.insert(before.end(), reach.row(c), reach.row(c) + width);
    addProjection(g, reach);
    for (int i = 0; i < count(own[b]); ++i)
      std::copy_n(&before[std::size_t{width} * i], width, reach.row(own[b][i]));
  });
  system.exportGhosts(reach);
  return reach;
}

/// Block Lanczos on `I - P_k` among a block's own columns, with full reorthogonalization. The eigenvalues of
/// that operator are `1 - theta`.
class SlowDirections {
 public:
  /// `next` is the starting block.
  explicit SlowDirections(Dense next)
      : basis_(next.rows()), next_(std::move(next)), projected_(mostBasis, mostBasis) {}

  /// The columns to apply the operator to now.
  const Dense& nextColumns() {
    basis_.extend(next_, 1e-12);
    return next_;
  }

  void takeImages(Dense images) {
    next_ = std::move(images);
    const Dense products = basis_.removeFrom(next_);
    const int size = basis_.size();
    for (int j = 0; j < width; ++j) {
      for (int i = 0; i < size; ++i) projected_(i, size - width + j) = products(i, j);
    }
    ritz_ = Dense(size, size);
    for (int j = 0; j < size; ++j) std::copy_n(&projected_(0, j), j + 1, &ritz_(0, j));
    lost_ = symmetricEigenvalues(ritz_, true);
  }

  /// Ritz vectors are accurate only while they are a minority of the basis.
  bool wantsMore() const {
    const int size = basis_.size();
    return size < leastBasis || (size < mostBasis && 3 * countAbove(0.3) > size);
  }

  /// `others` is `reachOfOthers` on this block's columns.
  std::vector<float> scaledVectors(const Dense& others) const {
    constexpr double least = 1e-6;  // Bounds the correction where the matrix is singular.
    const int n = basis_.rows();
    const int size = basis_.size();
    Dense reach(width, size);
    gemm('T', 'N', width, size, n, others.data(), n, basis_.data(), n, 0, reach.data(), width);
    reach = reach * ritz_;
    const int kept = std::min(CoarseCorrection::mostVectors, width * divideUp(countAbove(0.1), width));
    std::vector<float> vectors;
    vectors.reserve(static_cast<std::size_t>(kept) * n);
    Dense combination(size, width), byRows(width, n);
    for (int first = 0; first < kept; first += width) {
      for (int j = 0; j < width; ++j) {
        const int k = size - 1 - first - j;
        double energy = std::max(0.0, 1 - lost_[k]) + least;
        for (int sample = 0; sample < width; ++sample) energy += std::pow(reach(sample, k), 2) / width;
        const double factor = 1 / energy - 1;
        for (int i = 0; i < size; ++i) combination(i, j) = ritz_(i, k) * std::sqrt(std::max(0.0, factor));
      }
      gemm('T', 'T', width, n, size, combination.data(), size, basis_.data(), n, 0, byRows.data(), width);
      vectors.insert(vectors.end(), byRows.data(), byRows.data() + byRows.size());
    }
    return vectors;
  }

 private:
  static constexpr int leastBasis = 3 * width;
  static constexpr int mostBasis = CoarseCorrection::mostVectors * 3 / 2;

  int countAbove(double least) const {
    return static_cast<int>(lost_.end() - std::upper_bound(lost_.begin(), lost_.end(), least));
  }

  Basis basis_;
  Dense next_;
  Dense projected_;  ///< The upper triangle of the operator in the basis.
  Dense ritz_;
  std::vector<double> lost_;  ///< The Ritz values, in rising order.
};

}  // namespace

CoarseCorrection::CoarseCorrection(ProjectionSum& projections) {
  const DistributedBlocks& system = projections.system();
  std::vector<std::vector<int>> own = ownColumns(system);
  projections.reserve(width);
  const Panel reach = reachOfOthers(projections, own);
  Panel x = system.columnPanel(width);
  Panel y = system.columnPanel(width);
  projections.forEachBlock([&](int b, const Team& group, const PanelMap& addProjection) {
    std::vector<int> columns = std::move(own[b]);
    const int n = count(columns);
    Dense start(n, width), others(n, width);
    for (int j = 0; j < width; ++j) {
      for (int i = 0; i < n; ++i) start(i, j) = noise(j, system.columnIds()[columns[i]]);
      for (int i = 0; i < n; ++i) others(i, j) = reach(columns[i], j);
    }
    SlowDirections directions(std::move(start));
    while (group.any(directions.wantsMore())) {
      const Dense& next = directions.nextColumns();
      for (int i = 0; i < n; ++i) {
        for (int j = 0; j < width; ++j) x(columns[i], j) = next(i, j);
        std::fill_n(y.row(columns[i]), width, 0.0);
      }
      addProjection(x, y);
      Dense images(n, width);
      for (int i = 0; i < n; ++i) {
        for (int j = 0; j < width; ++j) {
          // After a failed solve the iteration reports the failure.
          const double image = std::exchange(x(columns[i], j), 0) - y(columns[i], j);
          images(i, j) = std::isfinite(image) ? image : 0;
        }
      }
      directions.takeImages(std::move(images));
    }
    if (n > 0) blocks_.push_back({std::move(columns), directions.scaledVectors(others)});
  });
}

void CoarseCorrection::add(const Panel& r, Panel& z) const {
  for (const Block& block : blocks_) {
    for (std::size_t first = 0; first < block.vectors.size(); first += width * block.columns.size()) {
      for (int j = 0; j < r.width(); ++j) {
        std::array<double, width> along{};
        const float* row = &block.vectors[first];
        for (const int c : block.columns) {
          const double value = r(c, j);
          for (int k = 0; k < width; ++k) along[k] += row[k] * value;
          row += width;
        }
        row = &block.vectors[first];
        for (const int c : block.columns) {
          std::array<double, 4> sums{};
          for (int k = 0; k < 4; ++k) sums[k] = row[k] * along[k] + row[k + 4] * along[k + 4];
          z(c, j) += (sums[0] + sums[2]) + (sums[1] + sums[3]);
          row += width;
        }
      }
    }
  }
}

}  // namespace Cimmino::detail
