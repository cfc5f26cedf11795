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

}  // namespace

Csr mirrorRatios(const Matrix& b, const Matrix& transposed) {
  const Csr& t = transposed.local();
  Csr ratios = b.local();
  for (int i = 0; i < ratios.rows(); ++i) {
    std::size_t at = t.start[i];
    const std::size_t end = t.start[i + 1];
    for (std::size_t k = ratios.start[i]; k < ratios.start[i + 1]; ++k) {
      const Id column = b.columnId(ratios.index[k]);
      while (at < end && transposed.columnId(t.index[at]) < column) ++at;
      const double mirror = at < end && transposed.columnId(t.index[at]) == column ? t.value[at] : 0;
      ratios.value[k] = std::abs(ratios.value[k] * mirror) > 1e-26 ? ratios.value[k] / mirror : 0;
    }
  }
  return ratios;
}

std::vector<double> spreadFactors(const Matrix& b, const Csr& ratios) {
  struct Label {
    Id origin;  ///< The lowest row heard of.
    double factor;
  };
  const int rows = ratios.rows();
  std::vector<Label> label(b.localColumns());
  for (int c = 0; c < count(label); ++c) label[c] = {b.columnId(c), 1};
  const auto pass = [&](int from, int to, double ratio) {
    const bool isNews = label[from].origin < label[to].origin;
    if (isNews) label[to] = {label[from].origin, label[from].factor * ratio};
    return isNews;
  };
  std::vector<int> sources(rows), stack;
  std::iota(sources.begin(), sources.end(), 0);
  while (b.team().any(!sources.empty())) {
    std::sort(sources.begin(), sources.end(),
              [&](int p, int q) { return label[p].origin > label[q].origin; });
    for (stack.swap(sources); !stack.empty();) {
      const int i = stack.back();
      stack.pop_back();
      ratios.forRow(i, [&](int j, double ratio) {
        if (j < rows && ratio != 0 && pass(i, j, ratio)) stack.push_back(j);
      });
    }
    b.fillGhosts(label);
    for (int i = 0; i < rows; ++i) {
      ratios.forRow(i, [&](int j, double ratio) {
        if (j >= rows && ratio != 0 && pass(j, i, 1 / ratio)) sources.push_back(i);
      });
    }
  }
  std::vector<double> factors(label.size());
  std::transform(label.begin(), label.end(), factors.begin(), [](const Label& l) { return l.factor; });
  return factors;
}

std::shared_ptr<const Symmetrizer> symmetrizerOf(const Matrix& b, const std::vector<double>& dr,
                                                 const std::vector<double>& dc) {
  if (b.team().any(dr.size() != dc.size())) return nullptr;
  std::vector<double> root(dr.size());
  std::transform(dc.begin(), dc.end(), dr.begin(), root.begin(),
                 [](double c, double r) { return std::sqrt(c / r); });
  b.fillGhosts(root);
  std::vector<double> signs(root.size(), 1), inverse(root.size());
  std::transform(root.begin(), root.end(), inverse.begin(), [](double factor) { return 1 / factor; });
  const auto withSigns = [&](int i, int j, double value) {
    return signs[i] * value * (root[i] * inverse[j]);
  };
  const bool flipsRows = !isSymmetric(b, withSigns);
  if (flipsRows) {
    if (!isSymmetric(b, [&](int i, int j, double value) { return std::abs(withSigns(i, j, value)); }))
      return nullptr;
    Csr flips = mirrorRatios(b, b.transposed());
    for (double& ratio : flips.value) ratio = ratio == 0 ? 0 : std::copysign(1.0, ratio);
    signs = spreadFactors(b, flips);
    if (!isSymmetric(b, withSigns)) return nullptr;
  }
  signs.resize(dr.size());
  for (int i = 0; i < count(signs); ++i) signs[i] *= root[i];
  return std::make_shared<const Symmetrizer>(Symmetrizer{std::move(signs), std::move(inverse), flipsRows});
}

}  // namespace Cimmino::detail
