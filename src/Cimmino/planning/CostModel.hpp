#pragma once

// The work of messages, of sparse factors and of weakly coupled subsystems, for the strategies.

#include "Cimmino/direct/EngineCosts.hpp"
#include "Cimmino/planning/Strategy.hpp"

namespace Cimmino::detail {

/// Where minimum degree leaves more flops than this for each entry of the matrix, nested dissection repays
/// the longer time that it takes.
constexpr double heavyFlopsPerEntry = 5000;

/// The `Cost::risk` of a plan that no theory covers. It is worth a try only if the alternatives take long.
constexpr double riskOfGuess = 5 * negligibleWork;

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
/// An estimate of the factors costs about half of their analysis. So the analysis itself is the forecast
/// where little is lost if another plan then wins. A budget makes that likely, and an iteration that is
/// left for factors is taken up again only when no other plan is left.
bool ordersAtOnce(const Situation& situation, double priceToBeat);
/// Whether the analysis of its factors costs no more than an estimate would.
inline bool isSmall(const Facts& facts) { return leastDirectWork(facts) < negligibleWork / 2; }

/// Whether the system is the real form of a complex one that can be factored in its place.
bool factorsComplex(const SolverOptions& options);

struct NarrowBand {
  Analysis size;
  EngineWork work;
};
/// As it stands.
bool isTriangular(const Situation& situation);

/// The matrix as a band, if that takes far less work than any sparse factors would, and if no
/// plan has failed yet. No further fact is then worth measuring.
std::optional<NarrowBand> narrowBand(const Situation& situation);

/// The maps, orders and trees that the direct solver keeps for a block, less what the vectors can spare.
constexpr double blockBytesPerRow = 275;

/// The report's word for blocks that the chosen partitioner makes.
inline const char* blocksMethod(const SolverOptions& options) {
  return options.partition.method == PartitionMethod::Rip ? "RIP blocks" : "blocks";
}

/// The subsystems, if they are known, if the parameters ask for a partition, or if long weak links suggest
/// them. Otherwise it is null, and there has been no search.
std::shared_ptr<const RatedPartition> likelySubsystems(const Situation& situation, double priceToBeat);

/// Searches without such a sign, but only if that costs a small share of `price`. True if it has newly found
/// any.
bool searchIfCheap(const Situation& situation, double price);

/// Prices a plan whose `subsystems` are set, from their sizes and the iterations expected. `fill` is the size
/// of its factors over that of the blocks' Gram matrices.
void setSubsystemCost(Plan& plan, const Situation& situation, const FactorOptions& factor, double fill,
                      double iterations);

}  // namespace Cimmino::detail
