#pragma once

// The work of each direct solver, in units of about a nanosecond. The rates were measured on one machine, and
// only their ratios matter.

#include "Cimmino/direct/Band.hpp"

namespace Cimmino::detail {

struct EngineWork {
  double setUp = 0;          ///< The analysis, but for the ordering, and the factorization.
  double solve = 0;          ///< For one right-hand side.
  double furtherColumn = 1;  ///< What each further right-hand side adds to that, as a share of it.

  /// Very many solves are those of block CG or of a chunk of right-hand sides, and often have several
  /// columns.
  double total(double solves) const {
    return setUp + solves * solve * (solves >= 100 ? 1 + 3 * furtherColumn : 1);
  }
};

/// Of a minimum degree order for a matrix with so many entries in both triangles.
inline double orderingWork(double rows, double entries) { return 100 * rows + 25 * entries; }

inline EngineWork bandWork(const BandShape& shape, BandKind kind) {
  const Forecast factors = bandForecast(shape, kind);
  // But for a tridiagonal matrix, LAPACK calls the BLAS several times for each row.
  const bool isTridiagonal = shape.lower <= 1 && shape.upper <= 1;
  const double solve =
      (isTridiagonal ? 12.0 : 30.0) * shape.size + (kind == BandKind::Definite ? 0.9 : 0.6) * factors.entries;
  return {(isTridiagonal ? 20.0 : 60.0) * shape.size + 4 * factors.entries + factors.flops / 10 +
              (1 + shape.border) * solve,
          solve};
}

/// `entries` and `flops` are those of L and U together.
inline EngineWork kluWork(double rows, double entries, double flops) {
  return {100 * rows + 15 * entries + 0.5 * flops, 10 * rows + 0.8 * entries, 0.35};
}

/// `entries` and `flops` are those of the factors that MUMPS stores, in double precision. It has a fixed cost
/// for each front, and a `FrontPlan` leaves about a tenth as many of those.
inline EngineWork mumpsWork(double rows, double entries, double flops, bool isPlanned = true) {
  return {4e5 + (isPlanned ? 1300 : 2500) * rows + 15 * entries + flops / 21,
          5e4 + (isPlanned ? 130 : 450) * rows + 1.5 * entries, 0.2};
}

}  // namespace Cimmino::detail
