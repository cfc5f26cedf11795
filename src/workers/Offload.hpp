#pragma once

#include "workers/RemoteSolver.hpp"

namespace Cimmino::workers {

/// Runs the calls of one `Solver` in this process, or on worker ranks. This is the folder's front door.
///
/// Left to choose, it begins a call here, and moves it when `Payoff` says so. The set-up then stays with the
/// workers, and later calls go to them. If they cannot start, calls run here, with a note that says why.
///
/// The caller holds the `LibraryLock`, also to destroy it.
class Offload {
 public:
  /// 1 for no workers, and 0 for as many ranks as pay. Only with 1 may the solver have several ranks itself.
  explicit Offload(int ranks) : wanted_(ranks) {}

  void matrixChanged() { twinHasMatrix_ = false; }
  void structureChanged() { twin_.reset(); }

  /// `parameters` are those that the solver was given. `here` runs the call on the solver, and `job`
  /// describes it to workers. The solver may be replaced by an equal one that has no set-up.
  Answer run(Solver& solver, const Teuchos::ParameterList& parameters, const Watcher& watcher,
             const std::function<Answer()>& here, const std::function<Job()>& job);

 private:
  /// A call that was begun here and given up.
  struct Begun {
    int ranks = 1;
    std::vector<double> told;  ///< The values of the iterations that the watcher has heard of.
  };

  int ranksFor(Solver& solver);
  /// `ranks` if so many workers are ready, and else 1. A call is given up only for workers that are.
  int startedRanks(int ranks, const Watcher& watcher);
  std::optional<Answer> runHere(Solver& solver, const Watcher& watcher, const std::function<Answer()>& here,
                                bool mayMove, Begun& begun);
  Answer runOnWorkers(Solver& solver, const Teuchos::ParameterList& parameters, const Watcher& watcher,
                      const Job& job, const Begun& begun);

  int wanted_;
  std::optional<RemoteSolver> twin_;
  bool twinHasMatrix_ = false;
  std::size_t twinsEntries_ = 0;
  std::string refusal_;  ///< The note, once workers have failed to start.
};

}  // namespace Cimmino::workers
