#pragma once

#include "Cimmino/pipeline/RowSplit.hpp"
#include "Cimmino/planning/Planner.hpp"

namespace Cimmino::detail {

/// The blocks of one pattern. It carries out the planner's plans, asks for another where one fails, and keeps
/// the record. Calls are collective, and take the system with its present values.
class BlockSetUp {
 public:
  /// Keeps the references. `lender` is `Borrowed`'s inverse, or empty. `held` megabytes of the budget are
  /// taken.
  BlockSetUp(Context& context, const ScaledSystem& system, const Use& use, PanelMap lender, double held);

  /// Only splits the rows, as the first plan would.
  void partitionOnly();
  void analyze();
  void factor();
  /// Forgets the plan, but not the partition.
  void forgetPlan();
  /// For new values on the same pattern. False if the blocks will not do for them.
  bool refresh(const ScaledSystem& system);

  /// Each of these may move to another plan, and factor it. False if nothing has changed.
  bool reconsider();
  bool recover(Setback::Kind why);
  void recordIterations(int iterations, bool converged);

  const Plan& plan() const { return plan_; }
  const Planner& planner() const { return *planner_; }
  const Facts& facts() const { return facts_; }
  ProjectionSum& projections() { return *projections_; }
  const RowSplit& split() const { return *split_; }
  /// What it holds on this rank, and what the budget leaves for vectors.
  double megabytes() const { return heldMegabytes_; }
  double spareMegabytes() const { return facts_.budget - heldMegabytes_; }
  /// Whether the factors have met dependent rows, and one of them if it is known.
  bool foundSingular() const { return foundSingular_; }
  Id dependentRow() const { return dependentRow_; }
  /// Fills in the automatic choices. False after a change of course, which only the open choices lead to
  /// again.
  bool recordChoices(SolverOptions& used) const;

 private:
  void measureFacts();
  void splitFor(Plan plan, bool rated);
  /// Ends with the blocks of this plan, or of one that replaced it, analyzed and within the budget.
  void analyzeFrom(Plan plan);
  Analysis analyzeBlocks();
  Analysis forecast();
  /// Closes the present plan's record.
  void leave(const std::string& why, bool withNote, const Plan& next);
  void recordStatistics();

  Context& context_;
  Log& log_;
  const ScaledSystem* system_;
  const Use& use_;
  double held_;
  Facts facts_;
  std::optional<Planner> planner_;
  Plan plan_;
  std::optional<RowSplit> split_;
  WholeMatrix whole_;
  std::optional<ProjectionSum> projections_;
  std::vector<Statistics::Attempt> left_;
  int iterations_ = 0;  ///< On the present plan.
  double heldMegabytes_ = 0;
  bool isNewSplit_ = false;
  bool changedCourse_ = false;
  bool foundSingular_ = false;
  Id dependentRow_ = -1;
};

}  // namespace Cimmino::detail
