#include "Cimmino/multigrid/Balance.hpp"

#include <array>
#include <cmath>

#include "Cimmino/linalg/Symmetry.hpp"
#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {
namespace {

/// Adds up a `Dominance`.
class Tally {
 public:
  /// Both are relative to the diagonal, which `sum` includes.
  void add(double sum, double positive) {
    constexpr double weak = 1e-3;
    constexpr double rounding = 1e-14;
    // The caps keep a few odd rows from deciding, and turn a NaN into the worst case.
    sums_[Deficit] += std::min(1.0, std::max(-sum, 0.0));
    sums_[Positive] += std::min(4.0, positive);
    sums_[Excess] += std::min(1.0, std::max(2 * positive - sum, 0.0));
    sums_[Negative] += sum < -rounding ? 1 : 0;
    sums_[Nonzero] += std::abs(sum) < rounding ? 0 : 1;
    sums_[Lines] += 1;
    if (sum < weak) return;
    sums_[Strong] += 1;
    sums_[InverseMargin] += 1 / sum;
  }

  Dominance over(const Team& team) {
    team.reduce(sums_.data(), sums_.size(), MPI_SUM);
    const auto mean = [&](Figure figure) { return sums_[figure] / std::max(1.0, sums_[Lines]); };
    return {mean(Deficit),
            mean(Positive),
            mean(Excess),
            mean(Negative),
            1 - mean(Strong),
            sums_[Strong] > 0 ? sums_[Strong] / sums_[InverseMargin] : 0,
            sums_[Lines] > 0 && sums_[Nonzero] == 0};
  }

 private:
  enum Figure { Deficit, Positive, Excess, Negative, Nonzero, Lines, Strong, InverseMargin, Figures };
  std::array<double, Figures> sums_{};
};

/// Symmetric Gauss-Seidel on `B v = 0`. No step changes a sign, or a value by more than a bounded factor.
void smooth(const Matrix& b, const std::vector<double>& diagonal, std::vector<double>& v) {
  constexpr int sweeps = 4;
  const auto relax = [&](int i) {
    if (v[i] == 0) return;
    double sum = 0;
    b.local().forRow(i, [&](int j, double value) { sum += value * v[j]; });
    v[i] *= std::clamp(1 - sum / (diagonal[i] * v[i]), 0.5, 4.0);
  };
  const int rows = b.rows().local();
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    b.fillGhosts(v);
    for (int i = 0; i < rows; ++i) relax(i);
    b.fillGhosts(v);
    for (int i = rows - 1; i >= 0; --i) relax(i);
  }
}

}  // namespace

Balance balanceOf(const Matrix& b, const std::vector<double>& diagonal, std::vector<double> left,
                  std::vector<double> right) {
  b.fillGhosts(left);
  b.fillGhosts(right);
  // M is symmetric if `M p = M^T p` for a random p, which is scaled so that every row counts alike.
  struct Column {
    double right, probe;
    double sum, positive, gap;
  };
  std::vector<Column> columns(right.size());
  const auto diagonalOfM = [&](int i) { return left[i] * diagonal[i] * right[i]; };
  for (int c = 0; c < count(columns); ++c) {
    columns[c] = {right[c], right[c] != 0 ? noise(0, b.columnId(c)) / std::sqrt(diagonalOfM(c)) : 0, 0, 0, 0};
  }
  const int n = b.rows().local();
  Tally ofRows, ofColumns;
  std::vector<char> isFixed(n);
  double totals[] = {0, 0};
  for (int i = 0; i < n; ++i) {
    double sum = 0, positive = 0, product = 0;
    b.local().forRow(i, [&, factor = left[i], probe = columns[i].probe](int j, double value) {
      Column& column = columns[j];
      const double entry = factor * value * column.right;
      const double positivePart = (entry + std::abs(entry)) / 2;
      sum += entry;
      positive += positivePart;
      product += entry * column.probe;
      column.sum += entry;
      column.positive += positivePart;
      column.gap -= entry * probe;
    });
    columns[i].gap += product;
    // A row that only prescribes its unknown says nothing of the rest, and its column may hold anything.
    const double d = diagonalOfM(i);
    isFixed[i] = right[i] == 0 || 2 * positive - sum - d <= 1e-8 * d ? 1 : 0;
    if (right[i] == 0) continue;
    ofRows.add(sum / d, positive / d - 1);
    totals[0] += isFixed[i] != 0 ? 0 : sum;
    totals[1] += isFixed[i] != 0 ? 0 : d;
  }
  b.halo().exportTo(columns.data() + n, columns.data(), [](const Column& own, const Column& other) {
    return Column{own.right, own.probe, own.sum + other.sum, own.positive + other.positive,
                  own.gap + other.gap};
  });
  bool isSymmetric = true;
  for (int i = 0; i < n; ++i) {
    const double d = diagonalOfM(i);
    // Flexible CG does not feel less than this, which lets a matrix that was printed with few digits pass.
    constexpr double unfelt = 1e-6;
    isSymmetric = isSymmetric && columns[i].gap * columns[i].gap <= unfelt * unfelt * d;
    if (isFixed[i] == 0 || (right[i] != 0 && columns[i].sum >= 0))
      ofColumns.add(columns[i].sum / d, columns[i].positive / d - 1);
  }
  const Team& team = b.team();
  team.reduce(totals, std::size(totals), MPI_SUM);
  return {std::move(left),
          std::move(right),
          ofRows.over(team),
          ofColumns.over(team),
          !team.any(!isSymmetric),
          Smoothed::Neither,
          totals[1] > 0 ? totals[0] / totals[1] : 1};
}

Balance withSpreadSigns(const Matrix& b, const std::vector<double>& diagonal, const Balance& start) {
  std::vector<double> left = spreadFactors(b, [&](int i, int j, double value) {
    const double entry = start.left[i] * value * start.right[j];
    return entry == 0 ? 0 : entry > 0 ? -1 : 1;
  });
  std::vector<double> right = left;
  for (int c = 0; c < count(left); ++c) {
    left[c] *= start.left[c];
    right[c] *= start.right[c];
  }
  return balanceOf(b, diagonal, std::move(left), std::move(right));
}

Balance withSmoothedRight(const Matrix& b, const std::vector<double>& diagonal, const Balance& start) {
  std::vector<double> left = start.left, right = start.right;
  smooth(b, diagonal, right);
  // The same change on the left keeps a symmetric M symmetric.
  for (int i = 0; i < b.rows().local(); ++i) left[i] *= right[i] != 0 ? right[i] / start.right[i] : 0;
  Balance balance = balanceOf(b, diagonal, std::move(left), std::move(right));
  balance.smoothed = Smoothed::Both;
  return balance;
}

std::optional<Balance> completed(const Matrix& b, const std::vector<double>& diagonal, const Balance& start) {
  constexpr double harmless = 1e-3;
  const auto flaw = [](const Balance& m) { return std::max(m.rows.deficit, m.columns.deficit); };
  if (start.isSymmetric || flaw(start) < harmless) return std::nullopt;
  const bool keepsRight = start.rows.deficit <= start.columns.deficit;
  const std::vector<double>& kept = keepsRight ? start.right : start.left;
  const auto with = [&](std::vector<double> other) {
    return keepsRight ? balanceOf(b, diagonal, std::move(other), kept)
                      : balanceOf(b, diagonal, kept, std::move(other));
  };

  // If `diag(f) B` is symmetric, the left null vector is f times the right one.
  std::vector<double> other = spreadFactors(
      b, [mirror = MirrorEntries(b)](int i, int j, double value) { return mirror.ratio(i, j, value); });
  // Convection can be scaled away too, but by factors that grow exponentially along the flow.
  constexpr double widest = 1e10;
  if (!b.team().any(std::any_of(other.begin(), other.end(),
                                [](double f) { return std::abs(f) > widest || std::abs(f) < 1 / widest; }))) {
    for (int c = 0; c < count(other); ++c) {
      other[c] = std::copysign(keepsRight ? kept[c] * other[c] : kept[c] / other[c], kept[c] * diagonal[c]);
    }
    Balance mirrored = with(std::move(other));
    mirrored.smoothed = start.smoothed;
    if (mirrored.isSymmetric || flaw(mirrored) < harmless) return mirrored;
  }

  // Otherwise relaxation looks for it, from the vector that B's equilibration suggests.
  other = kept;
  for (int c = 0; c < count(other); ++c) other[c] *= std::copysign(1.0, diagonal[c]);
  keepsRight ? smooth(b.transposed(), diagonal, other) : smooth(b, diagonal, other);
  Balance best = with(std::move(other));
  best.smoothed = keepsRight || start.smoothed == Smoothed::Both ? start.smoothed : Smoothed::Right;
  return flaw(best) < flaw(start) ? std::optional(std::move(best)) : std::nullopt;
}

}  // namespace Cimmino::detail
