#pragma once

#include "Cimmino/accuracy/Refinement.hpp"
#include "Cimmino/iteration/EarlierSolutions.hpp"
#include "Cimmino/pipeline/PlanSetUp.hpp"
#include "Cimmino/projection/ProjectionOperator.hpp"

namespace Cimmino::detail {

/// Thrown on all ranks by a solve that finds the application's matrix changed since it was read.
struct MatrixHasChanged : Error {
  MatrixHasChanged() : Error("the matrix changed during the solve") {}
};

/// One system with the solver's matrix: runs the stages in order, and knows which are up to date. Calls are
/// collective.
class Pipeline final : public ProjectionOperator::Owner {
 public:
  /// Keeps the reference.
  Pipeline(Context& context, Task task, Neighbours neighbours = {});
  Pipeline(const Pipeline&) = delete;
  Pipeline& operator=(const Pipeline&) = delete;

  /// The context's matrix may have changed, or its options.
  void matrixChanged();
  void outdate(Redo redo);
  /// For the plans that follow.
  Use& use() { return use_; }

  /// Copies and scales the matrix if it has changed, which is all that `system` needs.
  void load();
  void initialize();
  void compute();
  /// Runs the steps that have not run.
  void prepare();
  /// Has the plans that follow fit to be a linear map, and if need be a sum of projections or exact.
  void askForLinearMap(bool ofProjections);
  /// `prepare`, with such an inverse.
  void prepareLinearMap(bool ofProjections = true);
  /// Partitioned, but perhaps no more than that.
  const RowSplit& partitioned();

  /// Prepares for so many right-hand sides, and says how many to take at a time.
  int chunkWidth(int columns);
  /// X and B are distributed as the application's vectors. It sets the error estimates, but not the notes.
  Result solve(Panel& x, const Panel& b, Findings& findings);
  /// Moves to exact factors, if they fit and cost less than that. Returns whether it has.
  bool takeExactFactors(double priceToBeat);
  /// A solution for one right-hand side of the library's own, with the plan in use.
  Panel fitRoughly(const Panel& b, double tolerance);
  /// `M B` or `M^T B` for the map of so many stationary steps, in B's variables unless `unscaled`.
  Panel applyMap(Panel b, bool transposed = false, int steps = 0, bool unscaled = true);

  const ScaledSystem& system() const { return *system_; }
  /// These need `prepare`.
  const PlanSetUp& setUp() const { return *setUp_; }
  const ProjectionOperator& h() const { return h_; }
  Inverse& inverse() override { return *setUp_->assembly().inverse; }
  ProjectionSum* projections() override { return setUp_->assembly().projections; }
  Singularity& singularity() { return setUp_->singularity(); }
  ErrorEstimator& estimator() { return setUp_->estimator(); }

  bool isComputed() const { return stage_ == Stage::Factored; }
  /// What it holds on the fullest rank.
  double megabytes() const { return setUp_ ? setUp_->megabytes() : 0; }
  bool hasIterated() const { return isComputed() && loop_.has_value(); }
  /// Changes whenever the inverse does.
  int generation() const { return generation_; }
  /// The forecast time of the cheapest plan still open, if the system ran on that many ranks.
  double forecastSeconds(int ranks);
  /// The options that repeat the run.
  SolverOptions optionsUsed() const;

 private:
  enum class Stage { Nothing, Partitioned, Analyzed, Factored };

  Teuchos::RCP<const Map> domainMap() const override;
  int linearGeneration() const override {
    return isComputed() && isLinear_ && use_.ofProjections ? generation_ : -1;
  }
  void prepareOperator(const MultiVector& x, const MultiVector& y,
                       const std::function<void(const Layout&)>& then) override;
  int blasThreads() const override { return context_.share.cores; }

  /// `solve`, without regard to a declared null space.
  Result solveAsGiven(Panel& x, const Panel& b, Findings& findings);
  void startSetUp();
  /// Runs a step that may replace the inverse. After a failure in it, the next call starts afresh.
  bool changeInverse(const std::function<bool()>& step);
  RestartLoop& loop();
  InverseAtHand inverseAtHand();
  Result probe(const JudgedSystem& judged, const Panel& b, Aim aim, Panel& x);
  /// Iterates, by one plan after another if it `mayChangePlan`.
  void iterate(SolveState& state, bool mayChangePlan, bool isCorrection);
  bool recover(SolveState& state);
  /// Makes an inverse of earlier values again. False if the one in use is not such.
  bool renew();
  /// Solves a system of the library's own, and so leaves a plan that would make a poor preconditioner.
  void tryPlan();
  void throwIfMatrixHasChanged();
  bool mayUseEarlierSolutions(const SolveState& state);
  /// Improves an answer beyond the stopping test, as far as the parameter asks.
  void refine(SolveState& state, Findings& findings);
  void correct(SolveState& state, Refinement& refinement, const Refinement::Correction& wanted);

  Context& context_;
  Task task_;
  Neighbours neighbours_;
  Use use_;
  Stage stage_ = Stage::Nothing;
  int generation_ = 0;
  bool isLinear_ = false;
  std::optional<ScaledSystem> system_;  ///< It stays in its place, as the inverse refers to its matrix.
  std::optional<PlanSetUp> setUp_;
  ProjectionOperator h_{*this};
  std::optional<RestartLoop> loop_;
  std::optional<BlockWidth> width_;
  EarlierSolutions earlier_;
  Panel lastProbe_;  ///< In B's variables, so it is kept only while the scaling is.
  Progress lastProgress_{"iterate"};
  int lastWidth_ = 1;
};

}  // namespace Cimmino::detail
