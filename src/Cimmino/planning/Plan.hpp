#pragma once

#include "Cimmino/partition/BlockGraph.hpp"
#include "Cimmino/planning/MemoryModel.hpp"
#include "Cimmino/planning/SolverOptions.hpp"
#include "Cimmino/platform/Rates.hpp"

namespace Cimmino::detail {

class Strategy;

/// A charge that rules a plan out, unless there is no other.
constexpr double aboveAnyWork = 1e18;

/// What a plan is expected to take. Work is that of the slowest rank, in the units of `Rates.hpp`.
struct Cost {
  double setUp = 0;
  double iteration = 0;  ///< The work of one iteration, for one right-hand side.
  double furtherColumn =
      rates::mumpsFurtherColumn;  ///< What each further right-hand side adds to that, as a share of it.
  double iterations = 0;
  double risk = 0;       ///< A charge for the chance that the plan fails, or leaves an inexact answer.
  double megabytes = 0;  ///< The estimate for the fullest rank.
  /// The least budget in which the plan is worth starting. It lies below `megabytes` where a symbolic
  /// analysis will give a better figure before the memory is taken.
  double leastMegabytes = 0;

  /// The work of one iteration, summed over all the solves that are expected.
  double iterationFor(const Use& use) const;
  /// The figure by which plans are compared.
  double price(const Use& use) const { return setUp + risk + iterations * iterationFor(use); }
};

/// When a plan that is iterating may be given up. Its progress is judged by a forecast of the iterations
/// that it still needs, from the recent fall of the residual.
struct ProgressRule {
  /// With this cap, a plan that turns out to be the wrong choice costs a tenth of the next plan's price.
  static constexpr double trialCap = 10;
  static constexpr double endless = 1000;  ///< Iterations, for a plan that should need tens.

  int reviewEvery = 0;  ///< The iterations between two forecasts, or 0 for none.
  /// On a plateau the forecast is endless, so it is capped at this many times the iterations done. A lower
  /// cap makes the plan look cheaper, and so keeps it for longer.
  double forecastCap = HUGE_VAL;
  double tolerated = 0;        ///< Up to this forecast the plan goes on, even if another is cheaper.
  double hopeless = HUGE_VAL;  ///< Above this forecast it stops, even if there is no other.
};

/// One strategy's offer to solve the system, with no choice left open.
struct Plan {
  /// Where the rows of the blocks come from.
  enum Split {
    Whole,       ///< All ranks' rows together are one block, and stay where they are.
    InPlace,     ///< Each rank's own rows are a block.
    Reordered,   ///< Each rank's block is a run of a breadth-first order.
    Partitioned  ///< A partitioner or the user makes the blocks.
  };

  const Strategy* strategy = nullptr;
  std::vector<double> variant;  ///< Tells the plan from the strategy's others, so that it is not tried twice.
  std::string method;           ///< The report's word for it,
  Description label;            ///< and for its inverse, until that can speak for itself.
  std::any choices;             ///< What the strategy needs to build the inverse. No one else reads it.

  Split split = Whole;
  PartitionOptions partition;
  std::shared_ptr<const RatedPartition> subsystems;  ///< The blocks, if the strategy has found them already.
  double replication = 0;

  bool hasFactors =
      false;  ///< Whether its memory goes to factors, which more blocks or a disk would relieve.
  bool spreadsMemory = true;  ///< Whether more ranks or blocks can leave less on the fullest rank.
  bool isTrial = true;        ///< Whether it may well fail on a sound matrix, so that its failure is no news.
  bool isExact = false;  ///< Whether its answer is as accurate as rounding allows, whatever the tolerance.
  bool lendsInverse = false;     ///< Whether its inverse may serve the transposed system too.
  bool servesNewValues = false;  ///< Whether its inverse may precondition later values as it is.
  bool hasOwnSetUp = true;       ///< If not, the statistics go on describing the set-up that it uses.

  IterationRecipe iteration;
  int width = 1;  ///< Above 1, extra columns join the iteration from the start.
  ProgressRule progress;

  Footprint footprint;
  Cost cost;

  template <class Choices>
  const Choices& chosen() const {
    return std::any_cast<const Choices&>(choices);
  }
  bool isSameAs(const Plan& other) const { return strategy == other.strategy && variant == other.variant; }
  /// Sets the cost's two figures for memory. An estimate up to `doubt` times the budget is worth analyzing.
  void estimateMemory(const Load& load, const SolverOptions& options, double doubt = 1);
};

/// The factor that an estimate of the fill may well be too high by. Within it, the analysis decides what
/// fits.
constexpr double usualDoubt = 1.5;

/// What the symbolic analysis of a plan has found.
struct Analysis {
  double flops = 0;
  double entries = 0;
  double megabytes = 0;  ///< On the fullest rank.
  bool usesOnlyMumps = true;
};

/// A plan that was started, and how it ended.
struct Attempt {
  enum Outcome {
    Running,
    Replaced,    ///< Its analysis showed that another plan is cheaper.
    TooBulky,    ///< The quickest direct solver needed more than the budget, and plain MUMPS may not.
    Outpriced,   ///< It worked, but another plan suits the solves that are now expected better.
    TooSlow,     ///< This and the rest are failures.
    Stalled,     ///< Restarts no longer reduced the residual.
    NoRoom,      ///< It needed more memory than the budget.
    Inaccurate,  ///< Its inverse could not be made accurate.
  };

  Plan plan;
  Use use;  ///< For which the plan was last compared with the others.
  Outcome outcome = Running;
  std::optional<Analysis> analysis = {};
  double bulkyMegabytes = HUGE_VAL;  ///< What the analysis asked for, if that made the plan `TooBulky`.
  bool wasReady = false;             ///< Whether its set-up was completed.
  int recipeUsed = 0;                ///< That of its inverse's verdict.
  int iterations = 0;                ///< Over all its solves.
  /// The iterations of its last solve, or those that it was forecast to need when it was left.
  std::optional<double> iterationsNeeded = {};
  double reached = HUGE_VAL;  ///< The stopping test's value when it was left.

  bool hasFailed() const { return outcome >= TooSlow; }
};

}  // namespace Cimmino::detail
