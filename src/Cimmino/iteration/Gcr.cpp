#include "Cimmino/iteration/FlexibleMethods.hpp"
#include "Cimmino/iteration/IterationMethod.hpp"
#include "Cimmino/multigrid/MultigridInverse.hpp"

namespace Cimmino::detail {
namespace {

constexpr int longestBasis = 10;
/// So many rows of a few vectors stay in the first-level cache.
constexpr int chunkRows = 512;

double dot(const double* a, const double* b, int n) {
  constexpr int chains = 8;
  double part[chains] = {};
  int i = 0;
  for (; i + chains <= n; i += chains) {
    for (int c = 0; c < chains; ++c) part[c] += a[i + c] * b[i + c];
  }
  for (; i < n; ++i) part[0] += a[i] * b[i];
  return std::accumulate(part, part + chains, 0.0);
}

void addTo(double* y, double factor, const double* x, int n) {
  for (int i = 0; i < n; ++i) y[i] += factor * x[i];
}

/// Directions Z whose products `Q = B Z` are orthogonal.
class SearchSpace {
 public:
  SearchSpace(const DistributedBlocks& system, Panel& x, Panel& r) : system_(system), x_(x), r_(r) {}

  bool isFull() const { return size_ == longestBasis; }
  void clear() { size_ = 0; }
  /// Where the next direction is to be written.
  Panel& next() {
    if (size_ == count(z_)) {
      z_.push_back(system_.columnPanel(1));
      q_.push_back(system_.rowPanel(1));
    }
    system_.team().checkpoint();
    return z_[size_];
  }

  /// Takes that direction in, and steps along it to the least residual. False if it adds nothing.
  bool extend() {
    const int k = size_;
    system_.product(z_[k], q_[k], true);
    double *z = z_[k].row(0), *q = q_[k].row(0);
    std::array<double, longestBasis> overlap{};
    forChunks([&](int first, int rows) {
      for (int j = 0; j < k; ++j) overlap[j] += dot(q_[j].row(first), q + first, rows) / squares_[j];
    });
    system_.team().reduce(overlap.data(), k, MPI_SUM);
    double sums[] = {0, 0};
    forChunks([&](int first, int rows) {
      for (int j = 0; j < k; ++j) addTo(q + first, -overlap[j], q_[j].row(first), rows);
      sums[0] += dot(q + first, q + first, rows);
      sums[1] += dot(q + first, r_.row(first), rows);
    });
    system_.team().reduce(sums, std::size(sums), MPI_SUM);
    if (!(sums[0] > 0 && std::isfinite(sums[0]))) return false;
    const double length = sums[1] / sums[0];
    forChunks([&](int first, int rows) {
      for (int j = 0; j < k; ++j) addTo(z + first, -overlap[j], z_[j].row(first), rows);
      addTo(x_.row(first), length, z + first, rows);
      addTo(r_.row(first), -length, q + first, rows);
    });
    squares_[size_++] = sums[0];
    return true;
  }

 private:
  template <class Work>
  void forChunks(Work work) const {
    for (int first = 0; first < r_.rows(); first += chunkRows)
      work(first, std::min(chunkRows, r_.rows() - first));
  }

  const DistributedBlocks& system_;
  Panel &x_, &r_;
  std::vector<Panel> z_, q_;
  std::array<double, longestBasis> squares_{};  ///< Of Q's columns.
  int size_ = 0;
};

/// The restarted generalized conjugate residual method, for one column. The preconditioner may vary.
class Gcr : public IterationMethod {
 public:
  explicit Gcr(ProjectionSum& projections)
      : system_(projections.system()),
        inverse_(dynamic_cast<MultigridInverse&>(projections.onlyProjection())) {}

  Stop run(CorrectionCycle& cycle, int /*width*/, std::uint64_t /*seed*/) override {
    Panel residual = cycle.rightHandSide().copy();
    SearchSpace space(system_, cycle.correction(), residual);
    double size = std::sqrt(system_.team().sum(localDot(residual, residual)));
    for (;; space.clear()) {
      // The preconditioner knows nothing of a border row, so the space starts with what satisfies that row.
      if (const std::vector<double>* nullVector = inverse_.nullVector()) {
        std::copy(nullVector->begin(), nullVector->end(), space.next().row(0));
        space.extend();
      }
      while (!space.isFull()) {
        inverse_.solve(residual.row(0), size, space.next().row(0));
        const bool hasMoved = space.extend();
        const Stop stop = hasMoved ? cycle.observe(residual) : cycle.observe();
        if (stop != Stop::No) return stop;
        if (!hasMoved) return Stop::Failed;
        size = cycle.recurrenceNorm();
      }
    }
  }

 private:
  const DistributedBlocks& system_;
  MultigridInverse& inverse_;
};

}  // namespace

const NamedMethod gcrMethod{"GCR", [](const MethodParts& parts) -> MethodPointer {
                              return std::make_unique<Gcr>(parts.projections);
                            }};

}  // namespace Cimmino::detail
