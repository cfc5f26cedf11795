#include "Cimmino/linalg/RealForm.hpp"

#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {
namespace {

using Complex = std::complex<double>;

Complex valueOf(const SplitCsr& a, std::size_t k) { return {a.real.value[k], a.imaginary[k]}; }

/// Entry (i, j), or 0. The rows are sorted.
Complex entryOf(const SplitCsr& a, int i, int j) {
  const int* index = a.real.index.data();
  const int* end = index + a.real.start[i + 1];
  const int* found = std::lower_bound(index + a.real.start[i], end, j);
  return found != end && *found == j ? valueOf(a, found - index) : 0;
}

/// The factors that make the entries on a spanning tree symmetric.
std::vector<Complex> factorsAlongTree(const SplitCsr& a) {
  constexpr double leastSquare = 1e-24;  // Smaller entries may be all rounding.
  std::vector<Complex> d(a.real.rows());
  std::vector<bool> isReached(d.size());
  std::vector<int> queue;
  for (int root = 0, next = 0; root < count(d); ++root) {
    if (isReached[root]) continue;
    isReached[root] = true;
    d[root] = 1;
    for (queue.push_back(root); next < count(queue); ++next) {
      const int i = queue[next];
      for (std::size_t k = a.real.start[i]; k < a.real.start[i + 1]; ++k) {
        const int j = a.real.index[k];
        if (isReached[j] || std::norm(valueOf(a, k)) < leastSquare) continue;
        const Complex mirror = entryOf(a, j, i);
        if (std::norm(mirror) < leastSquare) continue;
        isReached[j] = true;
        d[j] = d[i] * valueOf(a, k) / mirror;
        queue.push_back(j);
      }
    }
  }
  return d;
}

}  // namespace

SplitCsr complexRows(const Matrix& realForm) {
  const Csr& both = realForm.local();
  SplitCsr rows;
  rows.real.reserve(both.entries() / 2);
  rows.imaginary.reserve(both.entries() / 2);
  // The first of a pair of rows has `a` and `-b` for each entry `a + bi`, though it may leave out a zero.
  for (int i = 0; i < both.rows(); i += 2) {
    Id last = -1;
    both.forRow(i, [&](int c, double value) {
      const Id id = realForm.columnId(c);
      if (std::exchange(last, id / 2) != id / 2) {
        rows.real.append(static_cast<int>(id / 2), 0);
        rows.imaginary.push_back(0);
      }
      (id % 2 == 0 ? rows.real.value : rows.imaginary).back() = id % 2 == 0 ? value : -value;
    });
    rows.real.endRow();
  }
  return rows;
}

std::optional<std::vector<Complex>> symmetrizingFactors(const SplitCsr& a) {
  // The error of a factorization may grow by the root of the factors' spread when they are taken out again.
  constexpr double mostSpread = 1e8;
  constexpr double rounding = 1e-12;
  std::vector<Complex> d = factorsAlongTree(a);
  std::vector<double> root(d.size());
  double least = 1;
  double most = 1;
  for (int i = 0; i < count(d); ++i) {
    root[i] = std::sqrt(std::abs(d[i]));
    least = std::min(least, root[i]);
    most = std::max(most, root[i]);
    if (!std::isfinite(root[i]) || most * most > mostSpread * least * least) return std::nullopt;
  }
  // `M v = M^T v` for a random v, where M is the symmetric matrix scaled back to entries of about 1.
  std::vector<double> v(d.size());
  for (int i = 0; i < count(d); ++i) v[i] = noise(0, i);
  std::vector<Complex> gap(d.size());
  for (int i = 0; i < count(d); ++i) {
    for (std::size_t k = a.real.start[i]; k < a.real.start[i + 1]; ++k) {
      const int j = a.real.index[k];
      const Complex entry = d[i] * valueOf(a, k) / (root[i] * root[j]);
      gap[i] += entry * v[j];
      gap[j] -= entry * v[i];
    }
  }
  const auto isRounding = [](const Complex& z) { return std::norm(z) < rounding * rounding; };
  if (!std::all_of(gap.begin(), gap.end(), isRounding)) return std::nullopt;
  return d;
}

}  // namespace Cimmino::detail
