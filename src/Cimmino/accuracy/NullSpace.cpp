#include "Cimmino/accuracy/Singularity.hpp"

#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {

double scaledLength(const Team& team, const Panel& x, const std::vector<double>& factors) {
  Panel scaled(x.rows(), 1);
  for (int i = 0; i < x.rows(); ++i) scaled(i, 0) = factors[i] > 0 ? x(i, 0) / factors[i] : 0;
  return columnNorms(team, scaled)[0].two;
}

Remainder remainderOfNoise(const FittingMaps& maps, int seed) {
  const Team& team = maps.unknowns.team();
  Remainder found{Panel(maps.unknowns.local(), 1)};
  Panel& z = found.vector;
  for (int i = 0; i < z.rows(); ++i) z(i, 0) = maps.scale[i] * noise(mix(seed), maps.unknowns.first() + i);
  Panel image(maps.equations, 1);
  maps.multiply(z, image);
  // Each pass removes most of what A can still see of the remainder, until only rounding is left.
  constexpr double rounding = 2e-15;
  double before = columnNorms(team, image)[0].two;
  for (;;) {
    Panel seen(z.rows(), 1);
    maps.fit(image, seen);
    axpby(-1, seen, 1, z);
    maps.multiply(z, image);
    const double after = columnNorms(team, image)[0].two;
    found.length = scaledLength(team, z, maps.scale);
    found.singularValue = found.length > 0 ? after / found.length : 1;
    if (found.showsFullRank() || found.singularValue < rounding || !(after < before / 10)) return found;
    before = after;
  }
}

void removeComponents(const Team& team, const std::vector<Panel>& basis, Panel& x) {
  // The second pass removes what rounding has left after the first.
  for (int pass = 0; pass < 2; ++pass) {
    for (const Panel& q : basis) axpby(-team.sum(localDot(q, x)), q, 1, x);
  }
}

std::vector<Panel> nullBasis(const FittingMaps& maps, const Remainder& first) {
  // Each dimension adds about a third to the squared length of a remainder.
  constexpr int mostDimensions = 24;
  if (3 * first.length * first.length > mostDimensions) return {};
  const Team& team = maps.unknowns.team();
  std::vector<Panel> basis;
  Panel z = first.vector.copy();
  while (count(basis) < 2 * mostDimensions) {
    axpby(0, z, 1 / columnNorms(team, z)[0].two, z);
    basis.push_back(std::move(z));
    Remainder next = remainderOfNoise(maps, count(basis));
    if (!next.isNullVector() && !next.showsFullRank()) return {};
    z = std::move(next.vector);
    removeComponents(team, basis, z);
    if (next.showsFullRank() || scaledLength(team, z, maps.scale) < 1e-6) return basis;
  }
  return {};
}

}  // namespace Cimmino::detail
