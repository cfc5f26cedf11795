#pragma once

#include "Cimmino/pipeline/RowSplit.hpp"
#include "Cimmino/planning/Planner.hpp"

namespace Cimmino::detail {

/// The blocks of one pattern. It carries out the planner's plans, tells the planner how each step went, and
/// keeps the statistics. Calls are collective, and take the system with its present values.
class BlockSetUp {
 public:
  /// Keeps the references. `borrowedInverse` is that of `Facts`. `held` megabytes of the budget are taken.
  BlockSetUp(Context& context, const ScaledSystem& system, const Use& use, PanelMap borrowedInverse,
             double held);

  /// Only splits the rows, as the first plan would.
  void partitionOnly();
  /// Ends with a plan whose blocks are analyzed and fit the budget.
  void analyze();
  /// Ends with a plan whose projections are accurate.
  void factor();
  /// Forgets the plan, but not the partition.
  void forgetPlan();
  /// Takes new values on the same pattern. False if the blocks will not do for them.
  bool refresh(const ScaledSystem& system);

  /// Each of these two may move to another plan, and set it up. False if nothing has changed.
  bool reconsider();
  bool recover(Attempt::Outcome why, int iterationsLeft);
  void recordIterations(int iterations, bool converged, double reached);

  const Plan& plan() const { return planner_->plan(); }
  Planner& planner() { return *planner_; }
  const Planner& planner() const { return *planner_; }
  const Facts& facts() const { return facts_; }
  ProjectionSum& projections() { return *projections_; }
  const ProjectionSum& projections() const { return *projections_; }
  const RowSplit& split() const { return *split_; }
  /// What it holds on this rank, and what the budget leaves for vectors.
  double megabytes() const { return heldMegabytes_; }
  double spareMegabytes() const { return facts_.budget - heldMegabytes_; }
  /// Whether the factors have met dependent rows, and one of those rows if it is known.
  bool foundDependentRows() const { return foundDependentRows_; }
  Id dependentRow() const { return dependentRow_; }
  /// Whether the plan is one block whose factors have had a trial solve, which estimates `|B^+|`.
  bool hasCheckedWholeFactors() const;
  /// Fills in the automatic choices. After a change of plan it returns false and writes nothing, because
  /// fixed parameters would not reproduce the run.
  bool recordChoices(SolverOptions& used) const;

 private:
  void measureFacts();
  void splitRows(bool rated);
  /// Analyzes the planner's present plan, and any that replace it.
  void analyzePlans();
  Analysis analyzeBlocks();
  Analysis forecast();
  /// The report's entry for the blocks that are set up, which belong to that attempt.
  Statistics::Attempt describeBlocks(const Attempt& attempt) const;
  /// Closes the record of the plan that the planner has just left.
  void recordLeaving(const std::string& why, bool withNote);
  void recordPlans();
  void recordStatistics();

  Context& context_;
  Log& log_;
  const ScaledSystem* system_;
  const Use& use_;
  PanelMap borrowedInverse_;
  double held_;
  Facts facts_;
  std::optional<Planner> planner_;
  std::optional<RowSplit> split_;
  WholeMatrix whole_;
  std::optional<ProjectionSum> projections_;
  std::vector<Statistics::Attempt> left_;
  std::string solver_;        ///< The direct solver that the analysis has named, if any,
  bool isSymmetric_ = false;  ///< and whether its factors are symmetric.
  double heldMegabytes_ = 0;
  bool isNewSplit_ = false;
  bool foundDependentRows_ = false;
  Id dependentRow_ = -1;
};

/// A plan in the words of the report, with the recipe that its blocks use.
Statistics::Attempt describe(const Plan& plan, const ProjectionRecipe& recipe);

}  // namespace Cimmino::detail
