#include "workers/Offload.hpp"

#include <chrono>

#include "Cimmino/adapters/ArraySolver.hpp"
#include "Cimmino/pipeline/Dispatcher.hpp"
#include "Cimmino/platform/HeapReserve.hpp"
#include "Cimmino/platform/LibraryLock.hpp"
#include "Cimmino/platform/OnExit.hpp"
#include "Cimmino/platform/Text.hpp"
#include "workers/Payoff.hpp"

namespace Cimmino::workers {
namespace {

/// Gives the memory of the solver's set-up back to the system, for the workers to use.
void dropSetUp(Solver& solver, const Teuchos::ParameterList& parameters) {
  const detail::Context& context = dispatcherOf(solver).context();
  Solver fresh(context.matrix, parameters);
  if (context.isComplex()) dispatcherOf(fresh).setComplex();
  if (!context.userBlocks.empty()) fresh.setPartition(context.userBlocks);
  dispatcherOf(fresh).context().structure = context.structure;
  solver = std::move(fresh);
  detail::releaseFreeMemory();
}

/// A watcher for a call that begins again. It hears the iterations numbered on from those that it was told.
Watcher continuing(const Watcher& watcher, const std::vector<double>& told) {
  Watcher later = watcher;
  later.monitor = [&watcher, before = detail::count(told)](Progress progress) {
    if (progress.iteration > 0) progress.iteration += before;
    return watcher.monitor(progress);
  };
  return later;
}

/// Counts those iterations in the report too.
void addIterations(Json& report, const std::vector<double>& told) {
  if (told.empty()) return;
  report["iterations"] = report["iterations"].get<int>() + detail::count(told);
  const Json values = told;
  Json& history = report["history"];
  history.insert(history.begin() + (history.empty() ? 0 : 1), values.begin(), values.end());
}

/// The answer of a solve whose workers were killed. x is still the guess, and nothing is known of it.
Answer interruptedAnswer(Solver& solver, const Job& job, int ranks) {
  if (job.onlyPreconditions) throw Interrupted();
  constexpr double unknown = std::numeric_limits<double>::infinity();
  Result result;
  result.status = Status::Interrupted;
  result.residuals.assign(job.width, {unknown, unknown, unknown, unknown, unknown});
  result.notes = {"the workers were stopped during their set-up, so x is the guess"};
  Answer answer = Reporter().answerOf(solver, result, job.mode, 0);
  const detail::MatrixArrays a = detail::arraysOf(solver);
  const int parts = dispatcherOf(solver).context().isComplex() ? 2 : 1;
  answer.report.update({{"n", a.rows.rows / parts},
                        {"n_columns", a.columns / parts},
                        {"nnz", a.rows.entries()},
                        {"ranks", ranks},
                        {"plan", Json::array()},
                        {"notes", result.notes}});
  return answer;
}

std::string noteOn(const Unavailable& cause) {
  return detail::text("the solve ran on one core, as workers could not start: ", cause.what());
}

}  // namespace

Answer Offload::run(Solver& solver, const Teuchos::ParameterList& parameters, const Watcher& watcher,
                    const std::function<Answer()>& here, const std::function<Job()>& job) {
  const auto start = std::chrono::steady_clock::now();
  Begun begun{ranksFor(solver), {}};
  std::optional<Answer> answer;
  if (begun.ranks == 1) {
    const bool mayMove = wanted_ == 0 && refusal_.empty() && !detail::isForkedChild();
    answer = runHere(solver, watcher, here, mayMove, begun);
  }
  if (!answer) {
    const Watcher later = continuing(watcher, begun.told);
    const Job described = job();
    try {
      answer = runOnWorkers(solver, parameters, later, described, begun);
    } catch (const Interrupted&) {
      answer = interruptedAnswer(solver, described, begun.ranks);
    } catch (const Unavailable& cause) {
      twin_.reset();
      refusal_ = noteOn(cause);
      Begun again;
      answer = runHere(solver, later, here, false, again);
    }
    if (answer->report.is_null()) return *answer;
    addIterations(answer->report, begun.told);
    answer->report["seconds"]["total"] =
        std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  }
  if (!refusal_.empty() && !answer->report.is_null()) answer->report["notes"].push_back(refusal_);
  return std::move(*answer);
}

int Offload::ranksFor(Solver& solver) {
  if (!twin_) return refusal_.empty() ? std::max(1, wanted_) : 1;
  const int ranks = twin_->pool().ranks();
  // Another pattern needs another set-up anyway, so the choice is open again.
  if (!twin_->pool().isFree() || detail::arraysOf(solver).rows.entries() != twinsEntries_) twin_.reset();
  return twin_ ? ranks : std::max(1, wanted_);
}

int Offload::startedRanks(int ranks, const Watcher& watcher) {
  try {
    if (ranks > 1) Pool::withRanks(ranks)->awaitStart(watcher);
    return ranks;
  } catch (const Interrupted&) {
    return ranks;  // Only a call that has moved can be stopped in its set-up.
  } catch (const Unavailable& cause) {
    refusal_ = noteOn(cause);
    return 1;
  }
}

std::optional<Answer> Offload::runHere(Solver& solver, const Watcher& watcher,
                                       const std::function<Answer()>& here, bool mayMove, Begun& begun) {
  Payoff payoff(solver);
  bool isStopping = false;
  solver.setMonitor([&](const Progress& progress) {
    if (mayMove && !isStopping && begun.ranks == 1 && refusal_.empty())
      begun.ranks = startedRanks(payoff.ranksAt(progress), watcher);
    // Returning false would not stop a factorization from beginning.
    if (begun.ranks > 1) throw Error("the solve moves to workers");
    if (mayMove && watcher.needsEveryIteration && progress.iteration > detail::count(begun.told))
      begun.told.resize(progress.iteration, progress.value);
    isStopping = !payoff.tell(watcher.monitor, progress);
    return !isStopping;
  });
  const detail::OnExit unwatch([&] { solver.setMonitor({}); });
  try {
    return here();
  } catch (const Error&) {
    if (begun.ranks == 1) throw;
    return std::nullopt;
  }
}

Answer Offload::runOnWorkers(Solver& solver, const Teuchos::ParameterList& parameters, const Watcher& watcher,
                             const Job& job, const Begun& begun) {
  const double budget = budgetOfRank(solver, begun.ranks);
  if (budget < 0)
    throw Unavailable(detail::text("the Memory Budget has no room for ", begun.ranks, " ranks"));
  if (!twin_) {
    twin_.emplace(Pool::withRanks(begun.ranks));
    twinHasMatrix_ = false;
    twinsEntries_ = detail::arraysOf(solver).rows.entries();
    dropSetUp(solver, parameters);
  }
  if (!twinHasMatrix_) twin_->copyMatrix(solver, watcher);
  twinHasMatrix_ = true;

  // The workers' heaps are our own. The report still gives the parameters that would repeat the run here.
  Teuchos::ParameterList theirs = parameters;
  if (!theirs.isParameter("Heap Reserve")) theirs.set("Heap Reserve", true);
  theirs.setEntry("Memory Budget", Teuchos::ParameterEntry(budget));
  Answer answer = twin_->run(job, theirs, watcher);
  if (answer.report.is_null()) return answer;
  const detail::SolverOptions& ours = dispatcherOf(solver).context().options;
  answer.report["parameters"]["Heap Reserve"] = ours.heapReserve;
  answer.report["parameters"]["Memory Budget"] = ours.memoryBudget;
  return answer;
}

}  // namespace Cimmino::workers
