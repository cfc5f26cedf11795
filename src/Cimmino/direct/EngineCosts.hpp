#pragma once

#include "Cimmino/direct/SerialEngines.hpp"
#include "Cimmino/platform/Rates.hpp"

namespace Cimmino::detail {

/// The work of a direct solver, in the units of `Rates.hpp`.
struct EngineWork {
  double setUp = 0;          ///< The factorization.
  double solve = 0;          ///< For one right-hand side.
  double furtherColumn = 1;  ///< What each further right-hand side adds to that, as a share of it.
  double analysis = 0;       ///< But for the ordering. Further ranks do not shorten it.

  /// Very many solves are those of block CG or of a chunk of right-hand sides, and often have several
  /// columns.
  double total(double solves) const {
    constexpr double veryMany = 100, furtherColumns = 3;
    return analysis + setUp + solves * solve * (solves >= veryMany ? 1 + furtherColumns * furtherColumn : 1);
  }
};

inline EngineWork bandWork(const BandShape& shape, BandKind kind) {
  using namespace rates;
  const Forecast factors = bandForecast(shape, kind);
  const bool isTridiagonal = shape.lower <= 1 && shape.upper <= 1;
  const Linear solving = kind == BandKind::Definite
                             ? (isTridiagonal ? definiteTridiagonalSolve : definiteBandSolve)
                             : (isTridiagonal ? tridiagonalSolve : bandSolve);
  const double solve = solving(factors.entries, shape.size);
  return {(isTridiagonal ? tridiagonalFactor : bandFactor)(factors.entries, shape.size, factors.flops) +
              (1 + shape.border) * solve,
          solve};
}

/// `entries` and `flops` are those of L and U together.
inline EngineWork kluWork(double rows, double entries, double flops) {
  return {rates::kluFactor(entries, rows, flops), rates::kluSolve(entries, rows), rates::kluFurtherColumn};
}

/// Here and below, `entries` and `flops` are those of the factors that are stored.
inline EngineWork supernodalWork(double rows, double entries, double flops) {
  return {rates::supernodalFactor(entries, rows, flops), rates::supernodalSolve(entries, rows),
          rates::supernodalFurtherColumn};
}

inline EngineWork mumpsWork(double rows, double entries, double flops,
                            Precision precision = Precision::Double) {
  const double share = precision == Precision::Single ? rates::singleShare : 1;
  // Half of an entry's work in the factorization goes to its indices.
  return {rates::mumpsFactor((1 + share) / 2 * entries, rows, share * flops),
          rates::mumpsSolve(share * entries, rows), rates::mumpsFurtherColumn, rates::mumpsAnalysis(0, rows)};
}

}  // namespace Cimmino::detail
