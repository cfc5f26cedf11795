#pragma once

// The work of messages and of sparse factors, for the strategies. The rates were measured on one machine, and
// only their ratios matter.

#include "Cimmino/planning/Plan.hpp"

namespace Cimmino::detail {

/// Where minimum degree leaves more flops than this for each entry of the matrix, nested dissection repays
/// the longer time that it takes.
constexpr double heavyFlopsPerEntry = 5000;

/// The wait for the messages and sums of one pass over the matrix.
inline double messageWork(const Facts& facts) { return 3000 * std::log2(2.0 * facts.ranks); }

/// The flops and entries that the factors of the whole matrix have at least.
Analysis leastFactor(const Facts& facts);
/// An estimate of the same from the facts, which costs a breadth-first search.
Analysis estimatedFactor(const Facts& facts);

/// The work of factoring on so many ranks, and of one solve with the factors.
double factorWork(const Facts& facts, const Analysis& size, const FactorOptions& factor, double ranks);
double solveWork(const Facts& facts, const Analysis& size, const FactorOptions& factor, double ranks);
/// The memory of the factors alone, on all ranks together.
double factorMegabytes(const Analysis& size, const FactorOptions& factor);

}  // namespace Cimmino::detail
