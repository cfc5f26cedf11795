#pragma once

// The one model of a rank's memory. Before a plan is analyzed, its load is estimated from the facts.
// Afterwards the load is counted, and the same model gives the forecast that is held to the budget.

#include "Cimmino/partition/DistributedBlocks.hpp"
#include "Cimmino/planning/Facts.hpp"

namespace Cimmino::detail {

/// What a plan keeps beside the scaled matrix, its factors and its vectors.
struct Footprint {
  double matrixCopies = 0;       ///< Of the rows of this rank's blocks.
  double bytesPerRow = 0;        ///< Maps, orders and trees, for each row of this rank's blocks.
  double bytesPerGlobalRow = 0;  ///< The same, where every rank holds them for the whole matrix.
  /// What the partitioner or the ordering takes on the fullest rank. It is freed before anything is factored.
  double preparingMegabytes = 0;
  /// For each column, where the iteration can do with fewer vectors than block CG; otherwise 0.
  double vectors = 0;
};

/// How much of a plan lies on one rank.
struct Load {
  double entries = 0;       ///< Of the scaled matrix.
  double blockEntries = 0;  ///< This and the next two are of the rank's blocks, with their replicated rows.
  double blockRows = 0;
  double blockColumns = 0;
  double globalRows = 0;
  double factorMegabytes = 0;   ///< Held for as long as the plan is in use.
  double passingMegabytes = 0;  ///< Taken on top of that while the factors are made.
  double blocks = 0;            ///< On this rank. `estimateLoad` leaves them out.
};

/// The load of the fullest rank, if it has that share of the matrix and so many megabytes of factors.
Load estimateLoad(const Facts& facts, double share, double factorMegabytes);
/// The figures of the load that this rank's blocks determine.
Load loadOf(const DistributedBlocks& blocks);

/// What stays allocated between solves.
double heldMegabytes(const Footprint& footprint, const Load& load);
/// The vectors of an iteration on `width` columns.
double vectorMegabytes(const Load& load, int width);
/// The peak while the rows are partitioned or ordered.
double preparingMegabytes(const Footprint& footprint, const Load& load);
/// The peak from then on.
double solvingMegabytes(const Footprint& footprint, const Load& load, int width);

}  // namespace Cimmino::detail
