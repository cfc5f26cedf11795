#pragma once

#include "Cimmino/core/Statistics.hpp"
#include "Cimmino/parameters/SolverOptions.hpp"

namespace Cimmino::detail {

/// What a plan is expected to take. Work is counted in units of about a nanosecond on the slowest rank.
struct Cost {
  double setUp = 0;
  double iteration = 0;  ///< For all the right-hand sides.
  double iterations = 0;
  double megabytes = 0;  ///< On the fullest rank.

  double work() const { return setUp + iterations * iteration; }
};

/// How a system is to be solved: plain data, with no choice left open.
struct Plan {
  enum Kind {
    Sweeps,
    OneBlock,  ///< All of a square matrix, factored as it is.
    Blocks,    ///< Factored, in the Gram or the augmented form.
    Borrowed   ///< The transposed system's one block.
  };
  enum Split {
    InPlace,    ///< Each rank keeps its rows.
    Reordered,  ///< Each rank takes a run of a breadth-first order.
    Partitioned
  };

  Kind kind = Blocks;
  Split split = Partitioned;
  PartitionOptions partition;
  double replication = 0;
  /// Each block takes the first rung that serves it.
  std::vector<ProjectionRecipe> ladder;
  Cost cost;
  bool isWide = false;  ///< Extra columns join from the start.
  bool isLast = false;  ///< Nothing better fits, so it runs to the end.

  const ProjectionRecipe& recipe() const { return ladder.front(); }
};

/// What the symbolic analysis of a plan has found.
struct Analysis {
  double flops = 0;
  double entries = 0;
  double megabytes = 0;  ///< On the fullest rank.
};

/// Why a plan is left.
struct Setback {
  enum Kind { TooSlow, Stalled, NoRoom, Inaccurate };
  Kind kind;
  int rung = 0;  ///< The highest that a block was on.
};

/// In the words of the report, for the given rung.
Statistics::Attempt describe(const Plan& plan, const ProjectionRecipe& rung, bool isSymmetric);

}  // namespace Cimmino::detail
