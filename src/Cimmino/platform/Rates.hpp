#pragma once

// The machine's rates, in units of work of about a nanosecond on one core. Only their ratios matter.
// `test/performance/benchmark.py rates` measures them, and each group names its rows there.

namespace Cimmino::detail {

/// About a fiftieth of a second. Nobody gains from saving that much work with a less exact answer.
constexpr double negligibleWork = 2e7;

namespace rates {

constexpr double secondsPerUnit = 1e-9;

/// Work that grows with the entries of a matrix or of its factors, with its rows, and with the flops.
struct Linear {
  double perEntry = 0, perRow = 0, perFlop = 0, fixed = 0;

  constexpr double operator()(double entries, double rows, double flops = 0) const {
    return perEntry * entries + perRow * rows + perFlop * flops + fixed;
  }
};

// "Supernodal", "MUMPS", "KLU2", and for the band "one block (LDL^T)": by the factors. MUMPS's work for each
// row is the fixed cost of its fronts.
constexpr Linear supernodalFactor{4, 80, 1.0 / 18}, supernodalSolve{1.1, 8};
constexpr Linear mumpsAnalysis{0, 1000, 0, 4e5}, mumpsFactor{12, 500, 1.0 / 21}, mumpsSolve{1.5, 300, 0, 5e4};
constexpr double singleShare = 0.5;  ///< Of the flops' work, and of reading an entry.
constexpr Linear kluFactor{15, 100, 0.5}, kluSolve{0.8, 10};
constexpr Linear bandFactor{4, 60, 0.1}, bandSolve{0.6, 30}, definiteBandSolve{0.9, 30};
/// But for a tridiagonal matrix, LAPACK calls the BLAS several times for each row.
constexpr Linear tridiagonalFactor{4, 20, 0.1}, tridiagonalSolve{0.6, 12}, definiteTridiagonalSolve{0.9, 12};
/// What each further right-hand side adds to a solve, as a share of it.
constexpr double supernodalFurtherColumn = 0.15, mumpsFurtherColumn = 0.2, kluFurtherColumn = 0.35;
constexpr double diskPerByte = 1;  ///< Assumed, for all ranks together.

// "Minimum degree", "Dissection", and "one block" on 1 and 2 ranks: by the matrix.
constexpr Linear minimumDegree{25, 100};
constexpr Linear wholeAnalysis{80, 100};  ///< That order and the copies, for any solver.
constexpr Linear dissection{280, 4000};
constexpr double dissectionSerialShare = 0.2;
constexpr double factorScaling = 0.9;  ///< The speed-up is this power of the ranks.

// "RIP blocks (Gram)": by the matrix. The first two are for each multiplication in `B B^T`.
constexpr double gramProduct = 30, ripProduct = 30;
constexpr Linear blockAnalysis{0, 3000};
constexpr Linear aroundSolve{5};  ///< The products of an iteration, beside its solves.

// The first three have rows of their own, and the last is in "RIP blocks (LU)": by the matrix.
constexpr Linear longLinkTest{3, 30, 0, 2.5e6};
constexpr Linear fillForecast{25}, fillForecastWithLongLinks{1000};
constexpr Linear subsystemSearch{60, 300};
constexpr Linear subsystemAnalysis{100, 500};  ///< With the move of the rows.

// "sweeps" on 1 and 2 ranks: by the matrix, whose rows and columns count alike.
constexpr double message = 3000;  ///< The wait of one pass, for each doubling of the ranks.
constexpr Linear sweep{3, 2.5};
constexpr double withLongLinks = 2.5;  ///< A factor: no order of the rows then keeps products in the cache.
constexpr double sweepFurtherColumn = 0.6, sweepsInSetUp = 3, eightColumnSweep = 4.5;

// "relaxation", "multigrid" and "fields": in passes over the matrix and a few vectors.
constexpr Linear pass{1, 3};
struct Passes {
  double setUp, iteration;
};
constexpr Passes symmetricRelaxation{8, 2.6}, generalRelaxation{8, 3.3};
constexpr Passes symmetricMultigrid{30, 6}, generalMultigrid{42, 7};
constexpr Passes smoothedAggregation{70, 3.3}, auxiliarySpaces{400, 10}, fields{80, 4.5};
constexpr double linearCycle = 1.5;  ///< A factor, for the iteration in double precision.

// The workers, which `benchmark.py plain` times: their start, and the hand-over of the matrix.
constexpr double workersStart = 1e8, workerRankStart = 3e6;
constexpr Linear handOver{20};

}  // namespace rates
}  // namespace Cimmino::detail
