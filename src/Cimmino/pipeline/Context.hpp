#pragma once

#include "Cimmino/core/Statistics.hpp"
#include "Cimmino/core/Structure.hpp"
#include "Cimmino/parallel/NodeShare.hpp"
#include "Cimmino/planning/SolverOptions.hpp"
#include "Cimmino/strategies/Strategies.hpp"

namespace Cimmino::detail {

enum class Phase { Scale, Partition, Factor, Iterate };

/// A solver's statistics and notes, and the line to the application's monitor.
class Log {
 public:
  explicit Log(Team team) : team_(std::move(team)) {}

  /// Runs `work` as part of a phase, which also shows in `Teuchos::TimeMonitor`. Collective.
  void during(Phase phase, const std::function<void()>& work);
  /// False once the monitor has asked to stop.
  bool report(const Progress& progress);
  void note(const std::string& message);

  Statistics statistics;
  std::function<bool(const Progress&)> monitor;
  bool stopRequested = false;

 private:
  Team team_;
};

/// What all the pipelines of one solver share.
struct Context {
  /// `ranks` has a communicator of its own.
  Context(const Team& ranks, Teuchos::RCP<const RowMatrix> a, SolverOptions parsed)
      : team(ranks),
        share(shareOfNode(ranks)),
        matrix(std::move(a)),
        options(std::move(parsed)),
        log(ranks) {}

  /// Megabytes on each rank: the Memory Budget, or by default 80% of the rank's share of its node.
  double budget() const {
    return options.memoryBudget > 0 ? options.memoryBudget : std::floor(0.8 * share.megabytes);
  }
  /// Whether A is the real form of a complex matrix.
  bool isComplex() const { return options.partition.pairs; }

  Team team;
  NodeShare share;
  Teuchos::RCP<const RowMatrix> matrix;
  SolverOptions options;
  std::vector<int> userBlocks;
  Structure structure;
  bool hasPlacesOfNodes = false;  ///< Whether its coordinates may have a row for each node, as MueLu's have.
  std::vector<int> blockOfOperator;  ///< For each row, if the matrix was assembled from a blocked operator.
  Strategies strategies = allStrategies();
  Log log;
};

/// Which system with A a pipeline solves.
struct Task {
  bool transposed = false;
  bool nearest = false;  ///< For the solution nearest to the guess, whatever the shape and the parameters.
};

/// Sets the stopping test for a solve of the library's own, and restores the user's afterwards.
class InnerSolve {
 public:
  InnerSolve(IterationOptions& options, double tolerance, int maximumIterations)
      : options_(options), before_(options) {
    options.test = StoppingTest::Residual;
    options.tolerance = tolerance;
    options.absoluteTolerance = 0;
    options.reference = {};
    options.refinement = Refining::None;
    options.maximumIterations = maximumIterations;
  }
  InnerSolve(IterationOptions& options, double tolerance)
      : InnerSolve(options, tolerance, options.maximumIterations) {}
  ~InnerSolve() { options_ = before_; }
  InnerSolve(const InnerSolve&) = delete;
  InnerSolve& operator=(const InnerSolve&) = delete;

 private:
  IterationOptions& options_;
  IterationOptions before_;
};

}  // namespace Cimmino::detail
