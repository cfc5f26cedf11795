#pragma once

#include "Cimmino/core/Machine.hpp"
#include "Cimmino/iteration/Iteration.hpp"
#include "Cimmino/pipeline/Decomposition.hpp"

namespace Cimmino {
class Solver;
}

namespace Cimmino::detail {

/// The state behind a `Solver`: runs the stages in order, and knows which are up to date.
class Pipeline {
 public:
  /// `team` has a communicator of its own.
  Pipeline(const Team& team, Teuchos::RCP<const RowMatrix> matrix, Settings settings);

  /// Runs `work` as one collective call of the public interface.
  template <class Work>
  auto call(Work&& work) {
    const BlasThreadLimit limit(share_.cores);
    return team_.together(work);
  }

  void setMatrix(Teuchos::RCP<const RowMatrix> matrix);
  void setPartition(std::vector<int> blockOfRow);
  /// For the solves that follow; the set-up is kept.
  void setStoppingTest(StoppingTest test, double tolerance) {
    settings_.iteration.test = test;
    settings_.iteration.tolerance = tolerance;
  }
  void initialize();
  void compute();
  /// Runs the steps that have not run.
  void prepare();
  Result solve(MultiVector& x, const MultiVector& b);

  /// Partitioned, but perhaps no more than that.
  const Decomposition& partitioned();
  /// These need `prepare`.
  const ScaledSystem& system() const { return *system_; }
  Projector& projector() { return decomposition_->projector(); }
  Iteration& iteration();

  const Team& team() const { return team_; }
  int blasThreads() const { return share_.cores; }
  bool isComputed() const { return stage_ == Stage::Factored; }
  const Settings& settings() const { return settings_; }
  /// The settings that repeat the run.
  Settings settingsUsed() const;
  Log& log() { return log_; }
  /// Changes whenever the blocks do.
  int generation() const { return generation_; }

 private:
  enum class Stage { Nothing, Partitioned, Analyzed, Factored };

  std::size_t reserveBytes() const;
  void load();
  void discardSetUp();
  Result solveChunk(Panel& x, const Panel& b, const PanelMap& matrix);
  bool strengthen(const Run& run);

  Team team_;
  Share share_;
  Teuchos::RCP<const RowMatrix> matrix_;
  Settings settings_;
  std::vector<int> userBlocks_;
  Log log_;
  Stage stage_ = Stage::Nothing;
  int generation_ = 0;
  bool changedCourse_ = false;
  std::optional<ScaledSystem> system_;
  std::optional<Decomposition> decomposition_;
  std::optional<Iteration> iteration_;
};

}  // namespace Cimmino::detail

namespace Cimmino {
/// For the library's own tools.
detail::Pipeline& pipelineOf(Solver& solver);
}  // namespace Cimmino
