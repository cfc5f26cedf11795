#include "Cimmino/iteration/IterationMethod.hpp"

namespace Cimmino::detail {
namespace {

constexpr int longestBasis = 64;
/// So many rows of a few vectors stay in the first-level cache.
constexpr int chunkRows = 512;

void addTo(double* y, double factor, const double* x, int n) {
  for (int i = 0; i < n; ++i) y[i] += factor * x[i];
}

/// Directions Z whose products `Q = B Z` are orthogonal.
class SearchSpace {
 public:
  SearchSpace(const DistributedBlocks& system, Panel& x, Panel& r, int most)
      : system_(system), x_(x), r_(r), most_(std::min(most, longestBasis)) {}

  bool isFull() const { return size_ == most_; }
  void clear() { size_ = 0; }
  /// Where the next direction is to be written.
  Panel& next() {
    if (size_ == count(z_)) {
      z_.push_back(system_.columnPanel(1));
      q_.push_back(system_.rowPanel(1));
    }
    return z_[size_];
  }

  /// Takes that direction in, and steps along it to the least residual. Returns that residual's squared norm,
  /// or nothing if the direction adds nothing. `interruption` is summed over the ranks on the way.
  std::optional<double> extend(double& interruption) {
    const int k = size_;
    system_.product(z_[k], q_[k], true);
    double *z = z_[k].row(0), *q = q_[k].row(0);
    std::array<double, longestBasis> overlap{};
    forChunks(r_, [&](int first, int rows) {
      for (int j = 0; j < k; ++j) overlap[j] += dot(q_[j].row(first), q + first, rows) / squares_[j];
    });
    system_.team().reduce(overlap.data(), k, MPI_SUM);
    double sums[] = {0, 0, 0, interruption};
    forChunks(r_, [&](int first, int rows) {
      for (int j = 0; j < k; ++j) addTo(q + first, -overlap[j], q_[j].row(first), rows);
      sums[0] += dot(q + first, q + first, rows);
      sums[1] += dot(q + first, r_.row(first), rows);
      sums[2] += dot(r_.row(first), r_.row(first), rows);
    });
    system_.team().reduce(sums, std::size(sums), MPI_SUM);
    interruption = sums[3];
    if (!(sums[0] > 0 && std::isfinite(sums[0]))) return std::nullopt;
    const double length = sums[1] / sums[0];
    forChunks(x_, [&](int first, int rows) {
      for (int j = 0; j < k; ++j) addTo(z + first, -overlap[j], z_[j].row(first), rows);
      addTo(x_.row(first), length, z + first, rows);
    });
    addTo(r_.row(0), -length, q, r_.rows());
    squares_[size_++] = sums[0];
    return std::abs(sums[2] - length * sums[1]);
  }

 private:
  template <class Work>
  static void forChunks(const Panel& panel, Work work) {
    for (int first = 0; first < panel.rows(); first += chunkRows)
      work(first, std::min(chunkRows, panel.rows() - first));
  }

  const DistributedBlocks& system_;
  Panel &x_, &r_;
  std::vector<Panel> z_, q_;
  std::array<double, longestBasis> squares_{};  ///< Of Q's columns.
  int most_;
  int size_ = 0;
};

/// The restarted generalized conjugate residual method, for one column. The preconditioner may vary.
Stop runGcr(const MethodParts& parts, CorrectionCycle& cycle, int /*width*/, std::uint64_t /*seed*/) {
  const std::optional<std::vector<double>> missing = parts.inverse.missingDirection();
  Panel residual = cycle.rightHandSide().copy();
  SearchSpace space(parts.system, cycle.correction(), residual, parts.recipe.basis);
  parts.inverse.reserve(1);
  for (;; space.clear()) {
    if (missing) {
      std::copy(missing->begin(), missing->end(), space.next().row(0));
      double unused = 0;
      space.extend(unused);
    }
    while (!space.isFull()) {
      parts.inverse.apply(residual, space.next());
      double interruptions = cycle.interruption();
      const std::optional<double> squares = space.extend(interruptions);
      const Stop stop = squares ? cycle.observe(*squares, interruptions) : cycle.observe();
      if (stop != Stop::No) return stop;
      if (!squares) return Stop::Failed;
    }
  }
}

}  // namespace

const NamedMethod gcrMethod{"GCR", runGcr};

}  // namespace Cimmino::detail
