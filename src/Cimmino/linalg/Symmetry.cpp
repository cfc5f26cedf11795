#include "Cimmino/linalg/Symmetry.hpp"

#include <cmath>
#include <numeric>

#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {
namespace {

/// Whether `M_ij = term(i, j, B_ij)` is symmetric, by `M v = M^T v` for a random v. M's entries are about 1.
template <class Term>
bool isSymmetric(const Matrix& b, Term term) {
  std::vector<double> v(b.localColumns()), gap(b.localColumns());
  for (int c = 0; c < count(v); ++c) v[c] = noise(0, b.columnId(c));
  for (int i = 0; i < b.local().rows(); ++i) {
    double sum = 0;
    b.local().forRow(i, [&](int j, double value) {
      const double entry = term(i, j, value);
      sum += entry * v[j];
      gap[j] -= entry * v[i];
    });
    gap[i] += sum;
  }
  b.combineGhosts(gap, add);
  constexpr double rounding = 1e-13;
  return !b.team().any(
      std::any_of(gap.begin(), gap.end(), [](double x) { return !(std::abs(x) < rounding); }));
}

/// B's entries, each replaced by the sign of `B_ij B_ji`, or by 0 if that is lost in rounding.
Csr relativeSigns(const Matrix& b) {
  const Matrix t = b.transposed();
  Csr signs = b.local();
  for (int i = 0; i < signs.rows(); ++i) {
    std::size_t at = t.local().start[i];
    const std::size_t end = t.local().start[i + 1];
    for (std::size_t k = signs.start[i]; k < signs.start[i + 1]; ++k) {
      const Id column = b.columnId(signs.index[k]);
      while (at < end && t.columnId(t.local().index[at]) < column) ++at;
      const bool paired = at < end && t.columnId(t.local().index[at]) == column;
      const double product = paired ? signs.value[k] * t.local().value[at] : 0;
      signs.value[k] = std::abs(product) > 1e-26 ? std::copysign(1.0, product) : 0;
    }
  }
  return signs;
}

/// Each row takes the sign that follows from the first row of its connected piece.
std::vector<double> spreadSigns(const Matrix& b) {
  const Csr edges = relativeSigns(b);
  const int rows = edges.rows();
  // Twice the lowest row heard of, plus 1 if the sign is opposite to that row's.
  std::vector<Id> label(b.localColumns());
  for (int c = 0; c < count(label); ++c) label[c] = 2 * b.columnId(c);
  const auto pass = [&](int from, int to, double sign) {
    const bool isNews = sign != 0 && label[from] / 2 < label[to] / 2;
    if (isNews) label[to] = label[from] ^ (sign < 0 ? 1 : 0);
    return isNews;
  };
  std::vector<int> sources(rows), stack;
  std::iota(sources.begin(), sources.end(), 0);
  while (b.team().any(!sources.empty())) {
    std::sort(sources.begin(), sources.end(), [&](int p, int q) { return label[p] > label[q]; });
    for (stack.swap(sources); !stack.empty();) {
      const int i = stack.back();
      stack.pop_back();
      edges.forRow(i, [&](int j, double sign) {
        if (j < rows && pass(i, j, sign)) stack.push_back(j);
      });
    }
    b.fillGhosts(label);
    for (int i = 0; i < rows; ++i) {
      edges.forRow(i, [&](int j, double sign) {
        if (j >= rows && pass(j, i, sign)) sources.push_back(i);
      });
    }
  }
  std::vector<double> signs(label.size());
  std::transform(label.begin(), label.end(), signs.begin(), [](Id l) { return l % 2 == 0 ? 1.0 : -1.0; });
  return signs;
}

}  // namespace

std::optional<std::vector<double>> symmetrizingSigns(const Matrix& b, const std::vector<double>& weights) {
  if (b.team().any(b.rows().local() != b.columns().local())) return std::nullopt;
  std::vector<double> root(weights.size());
  std::transform(weights.begin(), weights.end(), root.begin(), [](double w) { return std::sqrt(w); });
  b.fillGhosts(root);
  std::vector<double> signs(root.size(), 1);
  const auto withSigns = [&](int i, int j, double value) { return signs[i] * value * (root[i] / root[j]); };
  if (isSymmetric(b, withSigns)) return signs;
  if (!isSymmetric(b, [&](int i, int j, double value) { return std::abs(withSigns(i, j, value)); }))
    return std::nullopt;
  signs = spreadSigns(b);
  if (isSymmetric(b, withSigns)) return signs;
  return std::nullopt;
}

}  // namespace Cimmino::detail
