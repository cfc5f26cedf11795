#include "Cimmino/multigrid/Suitability.hpp"

#include <cmath>

#include "Cimmino/parallel/IdTable.hpp"

namespace Cimmino::detail {
namespace {

/// The mean deficit that boundaries, a coarse mesh or a reaction term may leave. A wave equation at 12 points
/// a wavelength has 0.05.
constexpr double mostDeficit = 0.01;
/// Quadratic and distorted elements for diffusion stay below this. Elasticity and fourth-order operators do
/// not.
constexpr double mostPositive = 0.35;
/// Each border row costs the Krylov method about two steps.
constexpr int mostBorderRows = 4;

bool isNearMMatrix(const Dominance& d) { return d.deficit <= mostDeficit && d.positive <= mostPositive; }
bool isNearMMatrix(const Balance& m) { return isNearMMatrix(m.rows) || isNearMMatrix(m.columns); }
bool isDominant(const Balance& m) { return std::min(m.rows.excess, m.columns.excess) <= mostDeficit; }
/// A deficit in nearly every row is a shift.
bool isShifted(const Dominance& d) { return d.negativeShare > 0.75; }
double leastDeficit(const Balance& m) { return std::min(m.rows.deficit, m.columns.deficit); }

/// A negative total of a symmetric M is a negative Rayleigh quotient, which no scaling mends.
bool isPlainlyIndefinite(const Balance& m) { return m.isSymmetric && m.total < -mostDeficit; }

/// Whether more than a few of B's unit rows have a small diagonal entry, as the constraints of a saddle point
/// do. Equilibration leaves none in an M-matrix or a definite one.
bool hasWeakDiagonal(const Matrix& b, const std::vector<double>& diagonal) {
  constexpr double small = 0.01, few = 0.05;
  const double weak = b.team().sum(static_cast<double>(std::count_if(
      diagonal.begin(), diagonal.begin() + b.rows().local(), [](double d) { return std::abs(d) < small; })));
  return weak > few * static_cast<double>(b.rows().global());
}

/// The dense rows that are no part of an M-matrix. The hub of a graph is dense too, but its entries have the
/// other sign than its diagonal.
std::vector<int> borderRows(const Matrix& b, const std::vector<double>& diagonal) {
  const double dense = std::max(30.0, std::sqrt(static_cast<double>(b.rows().global())));
  std::vector<int> border;
  for (int i = 0; i < b.rows().local(); ++i) {
    const auto length = static_cast<double>(b.local().length(i));
    if (length < dense) continue;
    double opposite = 0;
    b.local().forRow(i, [&](int /*column*/, double value) { opposite += value * diagonal[i] < 0 ? 1 : 0; });
    if (opposite < length / 4) border.push_back(i);
  }
  if (b.team().sum(count(border)) > mostBorderRows) border.clear();
  return border;
}

/// Grows a ball of a few thousand rows around one, and extrapolates its growth. It is 0 if the ball ends
/// early.
double radiusFrom(const Matrix& b, int centre) {
  const int rows = b.rows().local();
  // Long rows take long steps, and a ball of only two or three cannot tell a beam from a cube.
  constexpr double usualLength = 15, longest = 6;
  const double length = static_cast<double>(b.local().entries()) / rows;
  const auto enough =
      static_cast<int>(std::clamp(rows / 50, 500, 4000) * std::clamp(length / usualLength, 1.0, longest));
  IdTable ball;
  ball.insert(centre);
  std::vector<double> sizes{1};
  for (int done = 0; ball.size() < std::min(enough, rows / 2);) {
    for (const int end = ball.size(); done < end && ball.size() < 4 * enough; ++done) {
      const auto i = static_cast<int>(ball.ids()[done]);
      if (b.local().length(i) > static_cast<std::size_t>(enough)) continue;
      b.local().forRow(i, [&](int j, double value) {
        if (j < rows && value != 0) ball.insert(j);
      });
    }
    if (ball.size() == sizes.back()) return 0;
    sizes.push_back(ball.size());
  }
  const int steps = count(sizes) - 1;
  if (steps < 2) return steps;
  const int half = steps / 2;
  const double dimension = std::log(sizes[steps] / sizes[half]) / std::log((steps + 0.5) / (half + 0.5));
  return steps *
         std::pow(static_cast<double>(b.rows().global()) / sizes[steps], 1 / std::max(1.0, dimension));
}

/// The same factor on both sides, which keeps M symmetric.
Balance withUnitDiagonal(const Matrix& b, const std::vector<double>& diagonal, const Balance& start) {
  std::vector<double> left = start.left, right = start.right;
  for (int i = 0; i < b.rows().local(); ++i) {
    const double factor = left[i] != 0 ? 1 / std::sqrt(left[i] * diagonal[i] * right[i]) : 0;
    left[i] *= factor;
    right[i] *= factor;
  }
  return balanceOf(b, diagonal, std::move(left), std::move(right));
}

/// Tries the scalings from the likeliest on, and returns the first that suits.
Balance bestBalance(const Matrix& b, const Scaling& scaling, const std::vector<double>& diagonal,
                    const std::vector<int>& border) {
  const int n = b.rows().local();
  const auto measure = [&](bool asGiven, bool flipsColumns) {
    std::vector<double> left(diagonal.size(), 1), right(diagonal.size(), 1);
    double largest = 0;
    for (int i = 0; i < n && asGiven; ++i) {
      left[i] = 1 / scaling.rows[i];
      right[i] = 1 / scaling.columns[i];
      largest = std::max(largest, std::abs(left[i] * diagonal[i] * right[i]));
    }
    const double unit = asGiven ? 1 / b.team().max(largest) : 1;
    for (int i = 0; i < n; ++i) (flipsColumns ? right : left)[i] *= std::copysign(unit, diagonal[i]);
    for (const int i : border) left[i] = right[i] = 0;
    return balanceOf(b, diagonal, std::move(left), std::move(right));
  };
  Balance given = measure(true, false);
  if (isNearMMatrix(given) || isPlainlyIndefinite(given) || hasWeakDiagonal(b, diagonal)) return given;

  const auto hasSign = [&](double sign) {
    return b.team().any(
        std::any_of(diagonal.begin(), diagonal.end(), [=](double d) { return sign * d > 0; }));
  };
  bool flipsColumns = false;
  if (hasSign(-1) && hasSign(1)) {
    Balance flipped = measure(true, true);
    flipsColumns = std::min(flipped.rows.positive, flipped.columns.positive) <
                   std::min(given.rows.positive, given.columns.positive);
    if (flipsColumns) given = std::move(flipped);
  }
  if (isNearMMatrix(given) || isDominant(given)) return given;

  // Rows and columns are both scaled, or the matrix does not suit. B's equilibration has undone most of any
  // scaling, and smoothing does the rest.
  constexpr double mostBeforeSmoothing = 0.2;
  Balance equilibrated =
      given.isSymmetric ? withUnitDiagonal(b, diagonal, given) : measure(false, flipsColumns);
  if (isDominant(equilibrated)) return equilibrated;
  // Of two Rayleigh quotients, the lower says more about the least eigenvalue.
  if (given.isSymmetric && equilibrated.total < given.total) given = equilibrated;
  // Smoothing would hide a shift, by factors that grow exponentially.
  if (leastDeficit(equilibrated) > mostBeforeSmoothing || equilibrated.rows.positive > mostPositive ||
      (isShifted(equilibrated.rows) && isShifted(equilibrated.columns)))
    return given;
  Balance smoothed = withSmoothedRight(b, diagonal, equilibrated);
  return isNearMMatrix(smoothed) ? smoothed : given;
}

}  // namespace

double radiusOf(const Matrix& b) {
  double sums[] = {0, 0};
  for (const double place : {0.382, 0.55055, 0.7236}) {
    const double radius =
        b.rows().local() > 0 ? radiusFrom(b, static_cast<int>(place * b.rows().local())) : 0;
    sums[0] += radius > 0 ? std::log(radius) : 0;
    sums[1] += radius > 0 ? 1 : 0;
  }
  b.team().reduce(sums, std::size(sums), MPI_SUM);
  return sums[1] > 0 ? std::exp(sums[0] / sums[1]) : 0;
}

bool Suitability::isPlainlyIndefinite() const { return detail::isPlainlyIndefinite(balance); }

std::vector<double> Suitability::weights() const {
  std::vector<double> w(isSymmetric() ? rows : 0);
  for (int i = 0; i < count(w); ++i) w[i] = balance.left[i] / balance.right[i];
  return w;
}

Suitability assess(const Matrix& b, const Scaling& scaling) {
  const Team& team = b.team();
  const int n = b.rows().local();
  if (team.any(n != b.columns().local())) return {};
  std::vector<double> diagonal = b.diagonal();
  const std::vector<int> border = borderRows(b, diagonal);
  for (const int i : border) diagonal[i] = 1;
  if (team.any(std::count(diagonal.begin(), diagonal.begin() + n, 0.0) > 0)) return {};
  b.fillGhosts(diagonal);

  Suitability found;
  found.rows = n;
  found.hasBorder = team.any(!border.empty());
  found.balance = bestBalance(b, scaling, diagonal, border);
  found.kind = isNearMMatrix(found.balance) ? Suitability::NearMMatrix
               : isDominant(found.balance)  ? Suitability::Dominant
                                            : Suitability::Unsuitable;
  if (found.kind == Suitability::Dominant && !found.dominance().isStrong()) {
    Balance flipped = withSpreadSigns(b, diagonal, found.balance);
    if (isNearMMatrix(flipped)) {
      found.kind = Suitability::NearMMatrix;
      found.balance = std::move(flipped);
    }
  }
  const bool mayOnlyRelax = found.kind == Suitability::Unsuitable || found.isPlainlyIndefinite();
  if (mayOnlyRelax && found.isSymmetric() && !hasWeakDiagonal(b, diagonal))
    found.kind = Suitability::Symmetric;
  if (found.kind != Suitability::Unsuitable) found.radius = radiusOf(b);
  // A shift makes a mesh indefinite once it passes the least eigenvalue, which is about 3 / radius^2.
  const Dominance& least = found.dominance();
  const double shift =
      std::max(isShifted(least) ? least.deficit : 0, found.isSymmetric() ? -found.balance.total : 0);
  if (shift * found.radius * found.radius > 10) found.kind = Suitability::Unsuitable;
  found.diagonal = std::move(diagonal);
  return found;
}

}  // namespace Cimmino::detail
