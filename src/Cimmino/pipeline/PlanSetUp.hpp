#pragma once

#include "Cimmino/accuracy/ErrorEstimator.hpp"
#include "Cimmino/pipeline/RowSplit.hpp"
#include "Cimmino/planning/Planner.hpp"
#include "Cimmino/planning/Renewal.hpp"

namespace Cimmino::detail {

class PlanSetUp;
class Reusable;

/// The solver's other systems, such as the transposed one, with which a set-up shares the memory budget. The
/// figures are megabytes on the fullest rank.
struct Neighbours {
  /// What must stay, because the solve that is running needs it.
  std::function<double()> needed = [] { return 0.0; };
  /// What the rest hold, and a call that frees it. They are set up again when they are next used.
  std::function<double()> idle = [] { return 0.0; };
  std::function<void()> release;
  /// The set-up of the transposed system, if its inverse may serve, or null.
  std::function<const PlanSetUp*()> lender = [] { return nullptr; };
};

/// The inverse for one pattern. It carries out the planner's plans, tells the planner how each step went, and
/// keeps the statistics. Calls are collective.
class PlanSetUp {
 public:
  /// Keeps the references.
  PlanSetUp(Context& context, const ScaledSystem& system, const Use& use, const Neighbours& neighbours);

  /// Only splits the rows, as the first plan would.
  void partitionOnly();
  /// Ends with a plan whose inverse is analyzed and fits the budget.
  void analyze();
  /// Ends with a plan whose inverse is accurate.
  void factor();
  /// Forgets the plan, but not the partition.
  void forgetPlan();
  /// Takes the system's new values, on the same pattern. False if the plan will not do for them.
  bool refresh();

  /// In place of `factor` after `refresh`: keeps the inverse of the earlier values, if that is likely to pay.
  bool keepOldInverse();
  /// Whether the inverse in use is such a one. `factor` renews it.
  bool isOld() const;
  /// Whether it should be renewed, in a solve that is forecast to need so many more iterations.
  bool shouldRenew(double toGo) const;
  /// The iterations that the solve may still spend with it.
  int iterationsLeftForOld() const;
  /// Closes the account of one solve, with its probe and its refinement.
  void recordSolve();

  /// Each of these three may move to another plan, and set it up. False if nothing has changed.
  bool reconsider();
  bool recover(Attempt::Outcome why, int iterationsLeft);
  bool seekExactAnswer(double priceToBeat);
  void recordIterations(int iterations, bool converged, double reached);

  const Plan& plan() const { return planner_->plan(); }
  Planner& planner() { return *planner_; }
  const Planner& planner() const { return *planner_; }
  const Facts& facts() const { return facts_; }
  const RowSplit& split() const { return *split_; }
  const Assembly& assembly() const { return assembly_; }
  const Verdict& verdict() const { return verdict_; }
  /// These two are for the present values.
  Singularity& singularity() { return *singularity_; }
  ErrorEstimator& estimator() { return *estimator_; }
  /// What it holds on the fullest rank.
  double megabytes() const { return fullestMegabytes_; }
  /// What the budget leaves for vectors on this rank.
  double spareMegabytes() const { return facts_.budget - neighbours_.idle() - heldMegabytes_; }
  /// Fills in the automatic choices. After a change of plan it returns false and writes nothing, because
  /// fixed parameters would not reproduce the run.
  bool recordChoices(SolverOptions& used) const;

 private:
  void measureFacts();
  bool mayUseOldInverse() const;
  /// Releases the idle neighbours if the plan in use needs their memory. Returns whether it has.
  bool makeRoomFor(double megabytes);
  void splitRows(bool rated);
  /// Analyzes the planner's present plan, and any that replace it.
  void analyzePlans();
  /// Takes in this rank's share of a forecast for the inverse.
  Analysis review(const Forecast& factors);
  /// The report's entry for the inverse that is set up, which belongs to that attempt.
  Statistics::Attempt describeInverse(const Attempt& attempt) const;
  /// Closes the record of the plan that the planner has just left.
  void recordLeaving(const std::string& why, bool withNote);
  void recordPlans();
  void recordStatistics();

  Context& context_;
  Log& log_;
  const ScaledSystem& system_;
  const Use& use_;
  const Neighbours& neighbours_;
  MakeInverse transposedFactors_;
  std::optional<Singularity> singularity_;
  std::optional<ErrorEstimator> estimator_;
  Facts facts_;
  std::optional<Planner> planner_;
  std::optional<RowSplit> split_;
  Assembly assembly_;
  Reusable* reusable_ = nullptr;  ///< The inverse, if it may serve new values and has been factored.
  Renewal renewal_;
  Forecast forecast_;
  Verdict verdict_;
  Description description_;
  std::string solver_;  ///< The direct solver that the analysis has named, if any.
  std::vector<Statistics::Attempt> left_;
  std::vector<std::string> failuresToNote_;  ///< Their notes wait until a plan is set up that they can name.
  double heldMegabytes_ = 0, fullestMegabytes_ = 0, peakMegabytes_ = 0;
  std::optional<double> startOfGuess_;  ///< The phases' seconds when the plan began, until it has solved.
  bool isNewSplit_ = false;
  bool valuesChanged_ = false;  ///< Since the inverse last read them.
};

/// A plan in the words of the report.
Statistics::Attempt describe(const Plan& plan, const Description& inverse);

}  // namespace Cimmino::detail
