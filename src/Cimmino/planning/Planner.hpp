#pragma once

#include "Cimmino/partition/BlockGraph.hpp"
#include "Cimmino/planning/BlockWidth.hpp"
#include "Cimmino/planning/CostModel.hpp"

namespace Cimmino::detail {

/// Turns facts and the user's parameters into a plan, and a setback into the next one. It never reads a
/// clock, and touches the matrix only through the facts. Every rank runs it, to the same end.
///
/// It rents before it buys: sweeps cost nothing to set up, so they run until the work still ahead of them
/// exceeds the price of factors.
class Planner {
 public:
  /// Keeps the references. Whoever owns them may change `use`, and the facts for new values.
  Planner(const SolverOptions& options, const Facts& facts, const Use& use);

  /// Throws if nothing fits the budget.
  Plan first();
  /// Completes a plan once its rows are partitioned.
  Plan withBlocks(Plan plan, const BlockGraph& graph) const;
  /// Another plan, if the analysis speaks against this one. Throws if nothing fits the budget.
  std::optional<Plan> review(const Plan& plan, const Analysis& analysis);
  /// Nothing if there is no better plan.
  std::optional<Plan> next(const Plan& plan, const Setback& setback);
  /// Another plan, if the use or the solves so far speak against this one.
  std::optional<Plan> reconsider(const Plan& plan);

  /// Tells of a plan that is ready to iterate, of a solve that it has finished, and of new values.
  void adopt(const Plan& plan) {
    working_ = plan;
    isSettled_ = plan.kind == Plan::OneBlock;
  }
  void recordSolve(const Plan& plan, int iterations);
  /// False if they need a fresh start.
  bool suitsNewValues(const Plan& plan);

  Patience patience(const Plan& plan) const;
  IterationRecipe iteration(const Plan& plan, const ProjectionRecipe& highestRung,
                            double spareMegabytes) const;
  Outlook outlook(const Plan& plan, const BlockGraph& graph, double meanInverseSquare) const;
  /// What the parameters allow, with its cost, whether or not it fits.
  std::vector<Plan> candidates() const;
  /// Fills in the choices that repeat a plan.
  static void recordChoices(const Plan& plan, SolverOptions& used);

 private:
  bool countIsOpen() const;
  /// Whether the parameters leave the kind of plan to us.
  bool kindIsOpen() const;
  bool maySweep() const;
  bool mayBeOneBlock() const;
  bool mayBeLight() const;
  bool residualMisleads() const;
  bool fits(const Plan& plan) const;
  bool choseToDrop(const Plan& plan) const;
  bool canUseFewerBlocks(const Plan& plan) const;
  Conditioning conditioning() const { return hasStalled_ ? Conditioning::Poor : facts_.conditioning(); }
  int askedBlockCount() const;
  double expectedSweeps(Conditioning conditioning) const;

  Plan sweeps(bool isWide = false) const;
  Plan oneBlock(Precision precision, double compression) const;
  std::vector<Plan> oneBlockPlans() const;
  Plan blocks(int count) const;
  std::optional<Plan> largestBlocks() const;
  /// Those, or sweeps with extra columns once plain ones have failed.
  std::optional<Plan> withoutOneBlock() const;
  /// The cheapest plan with a single factored block that may fit.
  std::optional<Plan> purchase() const;
  bool rentsFirst(const Plan& bought) const;
  std::optional<Plan> choose() const;
  std::optional<Plan> afterNoRoom(const Plan& plan);
  std::optional<Plan> afterStall(const Plan& plan, const Setback& setback);
  [[noreturn]] void refuse(const Plan& plan, double megabytes) const;

  const SolverOptions& options_;
  const Facts& facts_;
  const Use& use_;
  CostModel model_;
  std::optional<Plan> working_;       ///< The last that was ready, to fall back on.
  std::optional<double> seenSweeps_;  ///< The iterations that sweeps took, or were believed to need.
  double rent_ = 0;                   ///< The work of the sweeps so far, on the present values.
  std::optional<bool> dissects_;      ///< Once an analysis has decided it.
  std::optional<Analysis> byMinimumDegree_;
  int tooHeavy_ = 4;      ///< The least `weightOf` factors of one block that did not fit.
  int fewestBlocks_ = 1;  ///< Fewer were too large, or singular.
  int mostBlocks_ = std::numeric_limits<int>::max();  ///< More stalled.
  bool mayReplicate_ = true;
  bool hasStalled_ = false;
  bool hasWidened_ = false;
  bool isSettled_ = false;  ///< On one block, so that only its ladder changes it.
};

}  // namespace Cimmino::detail
