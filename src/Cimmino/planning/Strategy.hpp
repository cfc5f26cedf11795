#pragma once

#include "Cimmino/partition/BlockGraph.hpp"
#include "Cimmino/planning/BlockWidth.hpp"
#include "Cimmino/planning/Plan.hpp"

namespace Cimmino::detail {

class ProjectionSum;

/// All that a strategy may base its offers on.
struct Situation {
  const Facts& facts;
  const SolverOptions& options;
  const Use& use;
  const std::vector<Attempt>& attempts;          ///< In order. The last may still be running.
  std::function<std::string()> waysToFactors{};  ///< What the user can do for factors to fit the budget.

  /// Whether the parameters leave the number of blocks to the solver.
  bool countIsOpen() const;
  /// Whether they say nothing about blocks, partitioners or forms. `Strategy` may still be set.
  bool blocksAreOpen() const;
  /// Whether they leave the choice of strategy to the solver as well.
  bool strategyIsOpen() const { return blocksAreOpen() && !options.pinsStrategy(); }
  /// The number of blocks that the parameters give, or the usual one if they give none.
  int askedBlockCount() const;

  /// The decimal digits by which the residual is to fall.
  double digitsWanted() const;
  /// Whether an x that barely passes the stopping test may have few correct digits. The planner has this
  /// measured only when a plan that is not exact is about to win.
  bool residualMisleads() const;
  /// Whether the solver may choose single precision or compression. The outer correction makes up for those,
  /// but a linear map has none, and it cannot bring an iterate back to the solution nearest to the guess.
  bool mayRound() const;
  /// The `Cost::risk` of a plan that only just meets the tolerance. It is prohibitive if the residual
  /// misleads.
  double riskOfInexactAnswer() const;

  /// Whether the parameters ask for factors that are compressed or thinned, or for copied rows.
  bool asksForFactoredBlocks() const;

  /// Whether a plan with factors has failed for another reason than memory, which suggests that the matrix is
  /// ill-conditioned.
  bool factorsWereTooWeak() const;
  /// The value of `Projection/Solver` for the next factors.
  std::string solver() const;
  /// Whether the latest attempt is that plan and has been analyzed, so that its analysis is paid for.
  bool hasJustAnalyzed(const Plan& plan) const;
  /// The latest attempt of that strategy that has failed, or null.
  const Attempt* lastFailureOf(const Strategy* strategy) const;
};

/// A plan's inverse.
struct Assembly {
  InversePointer inverse;
  ProjectionSum* projections = nullptr;  ///< The same object, if it is a sum of projections and so has an H.
};

/// One way to solve a system. It has no state, and every rank calls it with the same situation.
///
/// To add one, write a file in `strategies/` and list it in `Strategies.cpp`.
class Strategy {
 public:
  virtual ~Strategy() = default;

  /// The values of the parameter `Strategy`, beside "Auto", under which it is asked for offers. They need to
  /// be listed nowhere else.
  virtual std::vector<std::string> names() const { return {}; }
  /// Whether `Strategy` has the first of those values.
  bool isPinned(const SolverOptions& options) const;
  /// The first parameter that it cannot honour if it is pinned, or null.
  virtual const char* conflict(const SolverOptions& /*options*/) const { return nullptr; }

  /// The plans that the parameters allow and that are worth trying now, each with its cost. The planner drops
  /// those that have failed or do not fit. Another strategy's plan costs `priceToBeat`, so a strategy that
  /// cannot be cheaper may return nothing, and should then measure no costly fact.
  virtual std::vector<Plan> offers(const Situation& situation, double priceToBeat) const = 0;
  /// Measures a fact that is worth its cost only beside the `price` of the cheapest offer. If it returns
  /// true, all strategies are asked for their offers again.
  virtual bool investigate(const Situation& /*situation*/, double /*price*/) const { return false; }
  /// A plan to take the place of another strategy's, now that a partitioner has made that one's blocks.
  virtual std::optional<Plan> offerOn(const Plan& /*other*/, const BlockGraph& /*graph*/,
                                      const Situation& /*situation*/) const {
    return std::nullopt;
  }
  /// Makes the choices that depend on the blocks, once the rows have been split.
  virtual void complete(Plan& /*plan*/, const BlockGraph& /*graph*/, const Situation& /*situation*/) const {}
  /// The plan's inverse of B, not yet analyzed. `blocks` deals the rows as the plan has split them. The
  /// situation's facts outlive the inverse, and follow B's values.
  virtual Assembly build(const Plan& plan, const Situation& situation, const Matrix& b,
                         const MakeBlocks& blocks) const = 0;

  /// Applies the parameters of the sublist "Iteration", which the user may change without a new set-up.
  virtual void tuneIteration(IterationRecipe& /*recipe*/, const Situation& /*situation*/) const {}
  /// How many columns the iteration should expect to need. `meanInverseSquare` is the blocks' mean of
  /// `1 / sigma^2`. The default is the right-hand sides alone, and one by one if that costs no more.
  virtual Outlook outlook(const Plan& plan, const BlockGraph& graph, double meanInverseSquare,
                          const Situation& situation) const;

  /// Whether a plan that is set up may be kept, now that the use or the matrix's values have changed. By
  /// default it may, unless the solver chose to round and a linear map is now wanted.
  virtual bool stillSuits(const Plan& plan, const Situation& situation) const;
  /// Whether a stall of this attempt on a singular matrix shows that the system has no solution.
  virtual bool stallIsConclusive(const Attempt& /*attempt*/) const { return false; }
  /// What to tell the user if the last plan of all is this strategy's and converges too slowly.
  virtual std::string advice(const Situation& /*situation*/) const { return ""; }

  /// Fills in the parameters that would lead to the same plan again. The default leaves them open.
  virtual void recordChoices(const Plan& /*plan*/, SolverOptions& /*used*/) const {}

 protected:
  /// A plan of this strategy for the matrix as it lies. It iterates by the method that the user named, or
  /// else by the `usual` one.
  Plan newPlan(const Situation& situation, std::string method, const NamedMethod& usual) const;
  /// `conflict` for a strategy that does not split the rows.
  static const char* conflictWithOneBlock(const SolverOptions& options);
  /// `conflict` for one that makes no factors.
  static const char* conflictWithoutFactors(const SolverOptions& options);
  /// The sum of the blocks' projections.
  static Assembly projecting(const Matrix& b, const MakeBlocks& blocks,
                             std::vector<ProjectionRecipe> recipes);
  /// Block CG's outlook on several blocks, before anything is known of their cut.
  static Outlook outlookOfBlocks(const Plan& plan, const Situation& situation);
  /// `recordChoices` for the number of blocks, the replication and the label.
  static void recordLabel(const Plan& plan, SolverOptions& used);
};

using Strategies = std::vector<const Strategy*>;

template <class Kind>
const Strategy* instanceOf() {
  static const Kind strategy;
  return &strategy;
}

}  // namespace Cimmino::detail
