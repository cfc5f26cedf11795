#pragma once

#include <string>
#include <vector>

namespace Cimmino {

/// What a solver has built and spent so far. Equal on all ranks.
struct Statistics {
  struct Phase {
    double seconds = 0;        ///< Wall time of the slowest rank, summed over calls.
    double peakMegabytes = 0;  ///< The largest process's peak by the end of the phase.
  };

  /// One plan that was tried.
  struct Attempt {
    /// "sweeps", "one block", "RIP blocks", "blocks", "augmented blocks", "transposed factors", "relaxation",
    /// "multigrid" or "fields".
    std::string method;
    int blocks = 0;
    std::string
        form;  ///< "Sweep", "Gram", "Augmented", "LU", "LDL^T", or the kind of multigrid or relaxation.
    std::string precision;  ///< "Single" or "Double".
    double compression = 0;
    int iterations = 0;
    std::string outcome;      ///< Why it was left, or else "in use".
    std::string iteration{};  ///< The iteration that ran, such as "Block CG" or "Flexible GMRES".
    std::string solver{};     ///< The direct solver, if there are factors.
  };

  long long rows = 0;
  long long entries = 0;
  int ranks = 0;

  int blocks = 0;
  int gramBlocks = 0;
  int augmentedBlocks =
      0;  ///< With neither, nor sweeps, the one block is all of A, and is factored as it is.
  std::vector<int> ranksPerBlock;  ///< More than one where spare ranks help.
  long long replicatedRows = 0;
  double interBlockInnerProduct = 0;  ///< The cut of the row inner-product graph.
  double rowImbalance = 0;            ///< How far the largest block exceeds the mean, as a share of it.

  double factorEntries = 0;  ///< This and the next two are the direct solver's forecasts.
  double factorFlops = 0;
  double forecastMegabytes = 0;  ///< For the matrix, factors and one column, on the fullest rank.
  double workImbalance = 0;      ///< How far the busiest rank's factor entries exceed the mean.

  long long messages = 0;       ///< Sent by all ranks in one application of H.
  long long messageValues = 0;  ///< The numbers in them, for each column.
  int mostMessages = 0;         ///< Sent by any one rank.
  int recycledVectors = 0;      ///< Kept from earlier solves.

  int partitions = 0;      ///< How often the rows were split into blocks and analyzed.
  int factorizations = 0;  ///< How often all the blocks were factored.
  Phase scale, partition, factor, iterate;

  std::vector<std::string> notes;  ///< Adjustments that the solver made, for the user to read.

  long long columns = 0;
  int sweepBlocks = 0;
  std::vector<Attempt> plans;   ///< Since the pattern was last analyzed afresh.
  double abandonedSeconds = 0;  ///< The part of the phases' time that went to plans which solved nothing.
};

/// Where a solver is. `iteration` and `value` are set in the phase "iterate".
struct Progress {
  std::string phase;  ///< "scale", "partition", "factor" or "iterate".
  int iteration = 0;
  double value = 0;  ///< What the stopping test compares with the tolerance.
};

}  // namespace Cimmino
