#pragma once

// The work of each direct solver, in units of about a nanosecond. The rates were measured on one machine, and
// only their ratios matter.

#include "Cimmino/direct/Band.hpp"

namespace Cimmino::detail {

struct EngineWork {
  double setUp = 0;  ///< The analysis, but for the ordering, and the factorization.
  double solve = 0;  ///< For one right-hand side.

  double total(double solves) const { return setUp + solves * solve; }
};

/// Of a minimum degree order for a matrix with so many entries in both triangles.
inline double orderingWork(double rows, double entries) { return 100 * rows + 25 * entries; }

inline EngineWork bandWork(const BandShape& shape, BandKind kind) {
  const Forecast factors = bandForecast(shape, kind);
  // But for a tridiagonal matrix, LAPACK calls the BLAS several times for each row.
  const bool isTridiagonal = shape.lower <= 1 && shape.upper <= 1;
  const double solve = (isTridiagonal ? 12.0 : 30.0) * shape.size + 0.5 * factors.entries;
  return {(isTridiagonal ? 20.0 : 60.0) * shape.size + 4 * factors.entries + factors.flops / 10 +
              (1 + shape.border) * solve,
          solve};
}

/// `entries` and `flops` are those of L and U together.
inline EngineWork kluWork(double rows, double entries, double flops) {
  return {100 * rows + 15 * entries + 0.5 * flops, 10 * rows + 0.8 * entries};
}

/// `entries` and `flops` are those of the factors that MUMPS stores, in double precision.
inline EngineWork mumpsWork(double rows, double entries, double flops) {
  return {3e5 + 800 * rows + 12 * entries + flops / 21, 3e4 + 100 * rows + 1.5 * entries};
}

}  // namespace Cimmino::detail
