#pragma once

// The work of messages and of sparse factors, for the strategies.

#include "Cimmino/direct/EngineCosts.hpp"
#include "Cimmino/planning/Strategy.hpp"

namespace Cimmino::detail {

/// Where minimum degree leaves more flops than this for each entry of the matrix, nested dissection repays
/// the longer time that it takes.
constexpr double heavyFlopsPerEntry = 5000;

inline double bytesOf(const FactorOptions& factor) {
  return factor.precision == Precision::Single ? sizeof(float) : sizeof(double);
}

/// The wait for the messages and sums of one pass over the matrix.
inline double messageWork(const Facts& facts) { return rates::message * std::log2(2.0 * facts.ranks); }

/// The flops and entries that the factors of the whole matrix have at least.
Analysis leastFactor(const Facts& facts);
/// An estimate of the same from the facts, which costs a breadth-first search.
Analysis estimatedFactor(const Facts& facts);

/// The work on so many ranks of the direct solver that would be chosen.
EngineWork directWork(const Facts& facts, const Analysis& size, const FactorOptions& factor, double ranks);
/// The memory of the factors alone, on all ranks together.
double factorMegabytes(const Analysis& size, const FactorOptions& factor);
/// The least work of a sparse direct solve.
double leastDirectWork(const Facts& facts);
/// Whether that is so little that no fact is worth measuring first.
inline bool isSmall(const Facts& facts) { return leastDirectWork(facts) < negligibleWork / 4; }

/// Whether the system is the real form of a complex one that can be factored in its place.
bool factorsComplex(const SolverOptions& options);

struct NarrowBand {
  Analysis size;
  EngineWork work;
};
/// The matrix as a band, if that takes far less work than any sparse factors would, and if no
/// plan has failed yet. No further fact is then worth measuring.
std::optional<NarrowBand> narrowBand(const Situation& situation);

}  // namespace Cimmino::detail
