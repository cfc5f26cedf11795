#pragma once

#include "Cimmino/partition/BlockGraph.hpp"
#include "Cimmino/planning/BlockWidth.hpp"
#include "Cimmino/planning/Plan.hpp"

namespace Cimmino::detail {

/// About a fiftieth of a second. Nobody gains from saving that much work with a less exact answer.
constexpr double negligibleWork = 2e7;

/// All that a strategy may base its offers on.
struct Situation {
  const Facts& facts;
  const SolverOptions& options;
  const Use& use;
  const std::vector<Attempt>& attempts;  ///< In order. The last may still be running.

  /// Whether the parameters leave the number of blocks to the solver.
  bool countIsOpen() const;
  /// Whether they say nothing about blocks, partitioners or forms. `Strategy` may still be set.
  bool blocksAreOpen() const;
  /// Whether they leave the choice of strategy to the solver as well.
  bool strategyIsOpen() const { return blocksAreOpen() && options.strategy == StrategyChoice::Auto; }
  /// The number of blocks that the parameters give, or the usual one if they give none.
  int askedBlockCount() const;

  /// The decimal digits by which the residual is to fall.
  double digitsWanted() const;
  /// Whether an x that barely passes the stopping test may have few correct digits.
  bool residualMisleads() const;
  /// Whether the solver may choose single precision or compression. The outer correction makes up for those,
  /// but a linear map has none, and it cannot bring an iterate back to the solution nearest to the guess.
  bool mayRound() const;
  /// The `Cost::risk` of a plan that only just meets the tolerance. It is prohibitive if the residual
  /// misleads.
  double riskOfInexactAnswer() const;

  /// Whether a plan with factors has failed for another reason than memory, which suggests that the matrix is
  /// ill-conditioned.
  bool factorsWereTooWeak() const;
  /// Whether the latest attempt is that plan and has been analyzed, so that its analysis is paid for.
  bool hasJustAnalyzed(const Plan& plan) const;
  /// The latest attempt of that strategy that has failed, or null.
  const Attempt* lastFailureOf(const Strategy* strategy) const;
};

/// One way to solve a system. It has no state, and every rank calls it with the same situation.
///
/// To add one, write a file in `strategies/` and list it in `Strategies.cpp`.
class Strategy {
 public:
  virtual ~Strategy() = default;

  /// The plans that the parameters allow and that are worth trying now, each with its cost. The planner drops
  /// those that have failed or do not fit. Another strategy's plan costs `priceToBeat`, so a strategy that
  /// cannot be cheaper may return nothing, and should then measure no costly fact.
  virtual std::vector<Plan> offers(const Situation& situation, double priceToBeat) const = 0;

  /// Makes the choices that depend on the blocks, once the rows have been split. It may put another
  /// strategy's plan for the same blocks in its place.
  virtual void complete(Plan& /*plan*/, const BlockGraph& /*graph*/, const Situation& /*situation*/) const {}
  /// Applies the parameters of the sublist "Iteration", which the user may change without a new set-up.
  virtual void tuneIteration(IterationRecipe& /*recipe*/, const Situation& /*situation*/) const {}
  /// How many columns the iteration should expect to need. `meanInverseSquare` is the blocks' mean of
  /// `1 / sigma^2`. The default is the right-hand sides alone.
  virtual Outlook outlook(const Plan& plan, const BlockGraph& graph, double meanInverseSquare,
                          const Situation& situation) const;

  /// Whether a plan that is set up may be kept, now that the use or the matrix's values have changed.
  virtual bool stillSuits(const Plan& /*plan*/, const Situation& /*situation*/) const { return true; }
  /// Whether a stall of this attempt on a singular matrix shows that the system has no solution.
  virtual bool stallIsConclusive(const Attempt& attempt) const { return !attempt.recipe().factor.isLight(); }
  /// What to tell the user if the last plan of all is this strategy's and converges too slowly.
  virtual std::string advice(const Situation& /*situation*/) const { return ""; }

  /// Fills in the parameters that would lead to the same plan again. The default leaves them open.
  virtual void recordChoices(const Plan& /*plan*/, SolverOptions& /*used*/) const {}

 protected:
  /// A plan of this strategy, with the user's partition options and CG on the sum of projections, or the
  /// method that the user named.
  Plan newPlan(const Situation& situation, std::string method, std::string variant) const;
  /// Block CG's outlook on several blocks, before anything is known of their cut.
  static Outlook outlookOfBlocks(const Plan& plan, const Situation& situation);
  /// `recordChoices` for the number of blocks, the replication and the first recipe.
  static void recordRecipe(const Plan& plan, SolverOptions& used);
};

using Strategies = std::vector<const Strategy*>;

}  // namespace Cimmino::detail
