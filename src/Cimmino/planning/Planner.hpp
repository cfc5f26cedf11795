#pragma once

#include "Cimmino/planning/Strategy.hpp"

namespace Cimmino::detail {

/// Chooses among the strategies' plans by one rule: take the cheapest that fits the memory budget and has not
/// failed. All that it remembers is the list of attempts, of which the last is the plan in use.
///
/// It counts work and never reads a clock, so every rank comes to the same choice, as does a second run with
/// the same ranks and budget. The calls that return a `bool` return true if they have started another plan.
class Planner {
 public:
  /// Keeps the references. Their owner may change `use`, and may change the facts for new values.
  Planner(const Strategies& strategies, const SolverOptions& options, const Facts& facts, const Use& use);

  /// Starts the first plan. Throws an `InputError` if none fits the budget and the parameters.
  void start();
  /// Records how many blocks the plan has got, lets another strategy take them over, and completes the plan.
  void setBlocks(int blocks, const BlockGraph& graph);
  /// Compares the plans again with what the analysis has found. Throws if no plan fits the budget.
  bool afterAnalysis(const Analysis& analysis);
  /// Records that the set-up is complete.
  void setReady(int recipeUsed);
  /// Compares the plans again if the use has changed, as it has after many solves.
  bool beforeSolve();
  /// Starts a plan whose answer is exact, if the use needs more digits and one costs less than that.
  bool seekExactAnswer(double priceToBeat);
  /// Whether it is time to ask `shouldLeave`, after `done` iterations of this solve on the plan.
  bool isReviewDue(int done) const;
  /// Whether the plan should stop iterating, because it is hopeless or because another plan would cost less
  /// than the work still ahead. `toGo` forecasts its remaining iterations.
  bool shouldLeave(int done, int iterationsLeft, double toGo);
  /// Records a stretch of iterations, which took the stopping test to the value `reached`.
  void recordIterations(int iterations, bool converged, double reached);
  /// Records a failure, and starts the next plan. If there is none and the failed plan was never set up, this
  /// goes back to an earlier one so that the solver stays usable, and `isExhausted` becomes true.
  bool afterFailure(Attempt::Outcome outcome, int recipeUsed, int iterationsLeft);

  /// Whether the plan in use has failed, and none is left to try.
  bool isExhausted() const { return attempts_.back().hasFailed(); }
  const Plan& plan() const { return attempts_.back().plan; }
  const std::vector<Attempt>& attempts() const { return attempts_; }
  Situation situation() const {
    return {facts_, options_, use_, attempts_, [this] { return waysToMoreMemory(true, 0); }};
  }
  /// Whether the plan can be kept for new values, which the facts now describe.
  bool suitsNewValues() const;

  /// Every plan on offer, whether or not it fits.
  std::vector<Plan> candidates() const;
  /// The price of the cheapest plan without its charge for risk, if the system were spread evenly over that
  /// many ranks. It is 0 if there is no plan.
  double priceOn(int ranks) const;
  /// What the user can do where a plan lacks memory: only those things with which one is forecast to fit.
  /// `megabytes` is what the least was found to need, or 0.
  std::string waysToMoreMemory(bool forFactors, double megabytes) const;

 private:
  /// A strategy's offers, with the costs that earlier attempts of the same plans have measured.
  std::vector<Plan> offersOf(const Strategy& strategy, double priceToBeat) const;
  /// The rule. A plan must also cost less than `priceToBeat`, and need no more than `iterationsLeft`.
  std::optional<Plan> cheapest(double priceToBeat, double iterationsLeft) const;
  /// The cheapest plan that is forecast to end within the iteration limit, or else the cheapest of all.
  std::optional<Plan> next(double iterationsLeft) const;
  /// Among the attempts that were left only because another plan promised more, the one closest to its end.
  const Attempt* resumable() const;
  /// Among the attempts that were set up, the one that later solves should use once all have failed.
  const Attempt* mostSuccessful() const;
  /// The facts if the system were spread evenly over so many ranks, and a planner with this one's past for
  /// them.
  Facts factsOn(int ranks, double budget) const;
  Planner withFacts(const Facts& facts) const;
  bool begin(Plan plan);
  [[noreturn]] void refuse(const Plan& plan, double megabytes) const;

  Strategies strategies_;  ///< Those that the parameter `Strategy` leaves.
  const SolverOptions& options_;
  const Facts& facts_;
  const Use& use_;
  std::vector<Attempt> attempts_;
};

}  // namespace Cimmino::detail
