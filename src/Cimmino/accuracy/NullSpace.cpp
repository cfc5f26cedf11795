#include "Cimmino/accuracy/NullSpace.hpp"

#include <cmath>
#include <numeric>

#include "Cimmino/parallel/Exchange.hpp"
#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {

double scaledLength(const Team& team, const Panel& x, const std::vector<double>& factors) {
  Panel scaled(x.rows(), 1);
  for (int i = 0; i < x.rows(); ++i) scaled(i, 0) = factors[i] > 0 ? x(i, 0) / factors[i] : 0;
  return columnNorms(team, scaled)[0].two;
}

Remainder remainderOfNoise(const FittingMaps& maps, int seed) {
  Panel v(maps.unknowns.local(), 1);
  for (int i = 0; i < v.rows(); ++i) v(i, 0) = maps.scale[i] * noise(mix(seed), maps.unknowns.first() + i);
  return remainderOf(maps, std::move(v));
}

Remainder remainderOf(const FittingMaps& maps, Panel v) {
  const Team& team = maps.unknowns.team();
  Remainder found{std::move(v)};
  Panel& z = found.vector;
  Panel image(maps.equations, 1);
  maps.multiply(z, image);
  // Each pass removes most of what A can still see of the remainder, until only rounding is left.
  constexpr double usualTolerance = 1e-7, loosest = 1e-2;
  double before = columnNorms(team, image)[0].two;
  found.singularValue = std::min(1.0, before / scaledLength(team, z, maps.scale));
  for (;;) {
    Panel seen(z.rows(), 1);
    maps.fit(image, std::clamp(maps.goodEnough / 2 / found.singularValue, usualTolerance, loosest), seen);
    axpby(-1, seen, 1, z);
    maps.multiply(z, image);
    const double after = columnNorms(team, image)[0].two;
    found.length = scaledLength(team, z, maps.scale);
    found.singularValue = found.length > 0 ? after / found.length : 1;
    found.isNullVector = !found.showsFullRank() && found.singularValue < maps.nullBelow;
    if (found.showsFullRank() || found.singularValue < maps.goodEnough || !(after < before / 10))
      return found;
    before = after;
  }
}

void removeComponents(const Team& team, const std::vector<Panel>& basis, Panel& x) {
  // The second pass removes what rounding has left after the first.
  for (int pass = 0; pass < 2; ++pass) {
    for (const Panel& q : basis) axpby(-team.sum(localDot(q, x)), q, 1, x);
  }
}

/// This is projected CG (Gould, Hribar and Nocedal, 2001) for the null vector z that is nearest to x. The
/// factors project orthogonally only in the scaled unknowns, which makes that projection a preconditioner.
bool removeNullPart(const FittingMaps& maps, const NormalMaps& normal, double tolerance, Panel& x) {
  const Team& team = maps.unknowns.team();
  const auto norm = [&](const Panel& v) { return columnNorms(team, v)[0].two; };
  Panel image(maps.equations, 1), seen = x.withWidth(1);
  const auto subtractSeen = [&](Panel& v, bool solvesFirst) {
    seen.assign(v);
    if (solvesFirst) normal.solve(seen);
    maps.multiply(seen, image);
    normal.multiplyTransposed(image, seen);
    if (!solvesFirst) normal.solve(seen);
    axpby(-1, seen, 1, v);
  };

  // r differs from `x - z` only by combinations of A's rows, so it is at least as long as the null part left.
  const double size = norm(x);
  Panel r = x.withWidth(1), z = x.withWidth(1), g = x.withWidth(1), p = x.withWidth(1);
  for (int i = 0; i < r.rows() && size > 0; ++i) r(i, 0) = maps.scale[i] > 0 ? x(i, 0) / size : 0;
  const double unit = team.max(std::accumulate(maps.scale.begin(), maps.scale.end(), 0.0, larger));
  Panel rest = r.copy();
  subtractSeen(r, true);
  constexpr double rounding = 1e-15;
  double before = HUGE_VAL;
  for (int step = 0;; ++step) {
    subtractSeen(r, true);
    if (norm(r) <= std::max(tolerance * norm(rest), rounding)) break;
    for (int i = 0; i < g.rows(); ++i) g(i, 0) = r(i, 0) * std::pow(maps.scale[i] / unit, 2);
    subtractSeen(g, false);
    const double overlap = team.sum(localDot(r, g));
    if (!(overlap > 0) || !normal.isAffordable(2 * step)) return false;
    axpby(1, g, overlap / std::exchange(before, overlap), p);
    const double length = team.sum(localDot(r, p)) / team.sum(localDot(p, p));
    axpby(length, p, 1, z);
    axpby(-length, p, 1, r);
    axpby(-length, p, 1, rest);
  }
  maps.multiply(z, image);
  if (!(norm(image) <= tolerance / 100 * scaledLength(team, rest, maps.scale) +
                           maps.nullBelow * scaledLength(team, z, maps.scale)))
    return false;
  axpby(0, rest, size, rest);
  x = std::move(rest);
  return true;
}

namespace {

/// False if the null vector z adds nothing to the basis.
bool extendBasis(const FittingMaps& maps, Panel z, std::vector<Panel>& basis) {
  const Team& team = maps.unknowns.team();
  removeComponents(team, basis, z);
  if (scaledLength(team, z, maps.scale) < 1e-6) return false;
  axpby(0, z, 1 / columnNorms(team, z)[0].two, z);
  basis.push_back(std::move(z));
  return true;
}

}  // namespace

std::vector<Panel> nullBasis(const FittingMaps& maps, const Remainder& first) {
  if (first.dimensions() > fewDimensions) return {};
  std::vector<Panel> basis;
  for (Panel z = first.vector.copy(); extendBasis(maps, std::move(z), basis);) {
    Remainder next = remainderOfNoise(maps, count(basis));
    if (next.showsFullRank()) break;
    if (!next.isNullVector || count(basis) > 2 * fewDimensions) return {};
    z = std::move(next.vector);
  }
  return basis;
}

std::vector<Panel> nullBasisByPanels(const FittingMaps& maps, double mostDimensions) {
  constexpr int width = 32, mostPasses = 4;
  const Team& team = maps.unknowns.team();
  std::vector<Panel> basis;
  Panel z(maps.unknowns.local(), width), seen = z.withWidth(width), image(maps.equations, width);
  while (count(basis) < mostDimensions) {
    for (int i = 0; i < z.rows(); ++i) {
      for (int j = 0; j < width; ++j)
        z(i, j) = maps.scale[i] * noise(mix(count(basis) + j), maps.unknowns.first() + i);
    }
    // The null part of each column is far longer than 1.
    const auto isSeen = [&](const Norms& norms) { return !(norms.two < maps.nullBelow); };
    for (int pass = 0;; ++pass) {
      maps.multiply(z, image);
      const std::vector<Norms> images = columnNorms(team, image);
      if (std::none_of(images.begin(), images.end(), isSeen)) break;
      if (pass == mostPasses) return {};
      maps.fit(image, 0, seen);
      axpby(-1, seen, 1, z);
    }
    for (int j = 0; j < width; ++j) {
      Panel next = z.withWidth(1);
      next.assignColumn(0, z, j);
      if (!extendBasis(maps, std::move(next), basis)) return basis;
    }
  }
  return {};
}

}  // namespace Cimmino::detail
