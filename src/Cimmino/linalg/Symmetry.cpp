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

MirrorEntries::MirrorEntries(const Matrix& b) : b_(b) {
  std::vector<Id> ghosts;
  for (int c = b.columns().local(); c < b.localColumns(); ++c) ghosts.push_back(b.columnId(c));
  const FetchedRows fetched = b.fetchRows(ghosts);
  for (int g = 0; g < fetched.rows(); ++g, ofGhosts_.endRow()) {
    fetched.forRow(g, [&](Id column, double value) {
      if (b.columns().owns(column)) ofGhosts_.append(b.columns().localOf(column), value);
    });
  }
}

double MirrorEntries::operator()(int i, int j) const {
  const int ghost = j - b_.rows().local();
  if (ghost < 0) return b_.entry(j, i);
  const int *first = ofGhosts_.index.data(), *last = first + ofGhosts_.start[ghost + 1];
  const int* at = std::lower_bound(first + ofGhosts_.start[ghost], last, i);
  return at != last && *at == i ? ofGhosts_.value[at - first] : 0;
}

std::vector<double> spreadFactors(const Matrix& b, const std::function<double(int, int, double)>& ratio) {
  struct Label {
    Id origin;  ///< The lowest row heard of.
    double factor;
  };
  const int rows = b.rows().local();
  std::vector<Label> label(b.localColumns());
  for (int c = 0; c < count(label); ++c) label[c] = {b.columnId(c), 1};
  // Along the entry (i, j), or against it.
  const auto pass = [&](int i, int j, double value, bool isAgainst) {
    const Label& from = label[isAgainst ? j : i];
    Label& to = label[isAgainst ? i : j];
    const double factor = from.origin < to.origin ? ratio(i, j, value) : 0;
    if (factor != 0) to = {from.origin, isAgainst ? from.factor / factor : from.factor * factor};
    return factor != 0;
  };
  std::vector<int> sources(rows), stack;
  std::iota(sources.begin(), sources.end(), 0);
  while (b.team().any(!sources.empty())) {
    std::sort(sources.begin(), sources.end(),
              [&](int p, int q) { return label[p].origin > label[q].origin; });
    for (stack.swap(sources); !stack.empty();) {
      const int i = stack.back();
      stack.pop_back();
      b.local().forRow(i, [&](int j, double value) {
        if (j < rows && pass(i, j, value, false)) stack.push_back(j);
      });
    }
    b.fillGhosts(label);
    for (int i = 0; i < rows; ++i) {
      b.local().forRow(i, [&](int j, double value) {
        if (j >= rows && pass(i, j, value, true)) sources.push_back(i);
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
    const MirrorEntries mirror(b);
    signs = spreadFactors(b, [&](int i, int j, double value) {
      const double ratio = mirror.ratio(i, j, value);
      return ratio == 0 ? 0 : std::copysign(1.0, ratio);
    });
    if (!isSymmetric(b, withSigns)) return nullptr;
  }
  signs.resize(dr.size());
  for (int i = 0; i < count(signs); ++i) signs[i] *= root[i];
  return std::make_shared<const Symmetrizer>(Symmetrizer{std::move(signs), std::move(inverse), flipsRows});
}

}  // namespace Cimmino::detail
