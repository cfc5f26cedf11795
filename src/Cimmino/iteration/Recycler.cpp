#include "Cimmino/iteration/Recycler.hpp"

#include <cmath>

#include "Cimmino/iteration/Orthonormalize.hpp"
#include "Cimmino/linalg/Kernels.hpp"

namespace Cimmino::detail {
namespace {

/// Past this, more vectors cost each iteration what they save in iterations.
constexpr int mostVectors = 192;
/// The vectors in use, their successors, the window and its image are each as wide as the capacity.
constexpr int panelsHeld = 4;
/// A solve this short has no slow modes worth keeping.
constexpr int fewIterations = 15;

/// Writes `X^T Y` over the given leading columns into a part of `into`.
void products(const Panel& x, int xColumns, const Panel& y, int yColumns, Dense& into, int row, int column) {
  if (xColumns == 0) return;
  gemm('N', 'T', xColumns, yColumns, x.rows(), x.row(0), x.stride(), y.row(0), y.stride(), 0,
       &into(row, column), into.rows());
}

/// The pairs of `M z = mu A z` with the largest mu, at most `wanted`, with `Z^T A Z = I`. Only the upper
/// triangles are read. Directions in which A is too near singular are left out.
Dense dominantPairs(Dense a, Dense m, int wanted, std::vector<double>& mu) {
  const int n = a.rows();
  std::vector<double> scale(n);
  for (int j = 0; j < n; ++j) scale[j] = a(j, j) > 0 ? 1 / std::sqrt(a(j, j)) : 0;
  for (int j = 0; j < n; ++j) {
    for (int i = 0; i <= j; ++i) {
      a(i, j) *= scale[i] * scale[j];
      m(j, i) = m(i, j);
    }
    a(j, j) += 1e-6;  // A dependent direction then has a small mu, and is not chosen.
  }
  mu.clear();
  if (!cholesky(a)) return {};
  invertUpper(a);
  for (int j = 0; j < n; ++j) {
    for (int i = 0; i <= j; ++i) a(i, j) *= scale[i];
  }
  Dense reduced = transpose(a) * m * a;
  const std::vector<double> values = symmetricEigenvalues(reduced, true);
  const int kept = std::min(wanted, n);
  Dense chosen(n, kept);
  std::copy_n(&reduced(0, n - kept), chosen.size(), chosen.data());
  mu.assign(values.end() - kept, values.end());
  return a * chosen;
}

}  // namespace

Recycler::Recycler(const DistributedBlocks& system, const Weights& weights, double megabytes)
    : system_(system),
      weights_(weights),
      perVector_(8.0 * panelsHeld * system.team().max(count(system.columnIds())) / megabyte) {
  const double fitting =
      std::min(std::max(megabytes, 0.0) / perVector_, static_cast<double>(system.size()) / 8);
  capacity_ = static_cast<int>(std::min<double>(fitting, mostVectors)) / 8 * 8;
}

void Recycler::begin() {
  filled_ = 0;
  window_ = Panel();
  if (!worthwhile_ || harvestsLeft_ == 0 || capacity_ == 0) return;
  --harvestsLeft_;
  const int rows = count(system_.columnIds());
  for (Panel* panel : {&next_, &image_, &window_}) *panel = Panel(rows, capacity_);
  inverse_.resize(vectors());
  if (vectors() == 0) return;
  forEach(rows, [&](int i) { std::copy_n(used_.row(i), vectors(), next_.row(i)); });
}

void Recycler::end(int iterations) {
  worthwhile_ = iterations > fewIterations;
  if (window_.width() == 0) return;
  if (filled_ > 0) digestWindow();
  window_ = Panel();
  image_ = Panel();
  used_ = next_.withWidth(count(inverse_));
  forEach(used_.rows(), [&](int i) { std::copy_n(next_.row(i), vectors(), used_.row(i)); });
  next_ = Panel();
}

void Recycler::collect(const Panel& p, const Panel& hp) {
  if (window_.width() < p.width()) return;
  if (filled_ + p.width() > window_.width()) digestWindow();
  forEach(p.rows(), [&](int i) {
    std::copy_n(p.row(i), p.width(), window_.row(i) + filled_);
    std::copy_n(hp.row(i), p.width(), image_.row(i) + filled_);
  });
  filled_ += p.width();
}

void Recycler::digestWindow() {
  const Team::Checked mayAllocate(system_.team());
  improveVectors();
  system_.team().checkpoint();
}

void Recycler::improveVectors() {
  // Rayleigh-Ritz on S = [W, window]: A = S^T H S, and M = S^T D S with D the inverse of the weights.
  const int k = count(inverse_);
  const int m = std::exchange(filled_, 0);
  const auto productsWithImage = [&] {
    Dense s(k + m, k + m);
    products(next_, k, image_, m, s, 0, k);
    products(window_, m, image_, m, s, k, k);
    system_.team().reduce(s.data(), s.size(), MPI_SUM);
    return s;
  };
  Dense a = productsWithImage();
  forEach(window_.rows(), [&](int i) {
    const double d = weights_.inverseAt(i);
    for (int j = 0; j < m; ++j) image_(i, j) = d * window_(i, j);
  });
  Dense metric = productsWithImage();
  for (int j = 0; j < k; ++j) {
    a(j, j) = 1;
    metric(j, j) = inverse_[j];
  }

  std::vector<double> mu;
  const Dense z = dominantPairs(std::move(a), std::move(metric), capacity_, mu);
  if (mu.empty()) return;
  const int rows = window_.rows();
  gemm('T', 'N', z.columns(), rows, k, z.data(), z.rows(), next_.row(0), capacity_, 0, image_.row(0),
       capacity_);
  gemm('T', 'N', z.columns(), rows, m, z.data() + k, z.rows(), window_.row(0), capacity_, 1, image_.row(0),
       capacity_);
  std::swap(next_, image_);
  inverse_ = mu;
}

void Recycler::addCorrection(const Panel& r, Panel& z) const {
  if (vectors() == 0) return;
  const Team::Checked mayAllocate(system_.team());
  Dense c = innerProducts(system_.team(), used_, r);
  constexpr double shift = 0.25;  // Where the moved eigenvalues land: inside the bulk, below its top at 1.
  std::for_each(c.data(), c.data() + c.size(), [](double& x) { x *= shift; });
  addProduct(used_, c, z);
  system_.team().checkpoint();
}

}  // namespace Cimmino::detail
