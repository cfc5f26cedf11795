#include "workers/Payoff.hpp"

#include <cmath>

#include "Cimmino/adapters/ArraySolver.hpp"
#include "Cimmino/pipeline/Dispatcher.hpp"
#include "Cimmino/platform/Machine.hpp"
#include "Cimmino/platform/Rates.hpp"
#include "workers/Pool.hpp"

namespace Cimmino::workers {
namespace {

namespace rates = detail::rates;

constexpr double startSeconds = rates::secondsPerUnit * rates::workersStart;
/// Less work than this starts no worker. It leaves room for a forecast that is twice too high.
constexpr double leastSeconds = 0.6;
/// What an idle rank holds that it does not share with the others.
constexpr double megabytesPerRank = 16;

double entriesOf(Solver& solver) { return static_cast<double>(detail::arraysOf(solver).rows.entries()); }

double secondsBetween(std::chrono::steady_clock::time_point from, std::chrono::steady_clock::time_point to) {
  return std::chrono::duration<double>(to - from).count();
}

double forecast(Solver& solver, int ranks) { return dispatcherOf(solver).forecastSeconds(ranks); }

}  // namespace

int Payoff::ranksAt(const Progress& progress) {
  if (progress.phase == "partition")
    return bestRanks(forecast(solver_, 1), secondsBetween(start_, Clock::now()));
  if (progress.phase != "iterate") return 1;
  const double left = secondsOfIterationsLeft(progress);
  if (left == 0) return 1;
  const Statistics& spent = solver_.statistics();
  return bestRanks(left, spent.scale.seconds + spent.partition.seconds + spent.factor.seconds +
                             secondsBetween(iterationStart_, lastLook_));
}

bool Payoff::tell(const Solver::Monitor& monitor, const Progress& progress) {
  const Clock::time_point before = Clock::now();
  const bool goesOn = monitor(progress);
  const Clock::duration spent = Clock::now() - before;
  for (Clock::time_point* mark : {&start_, &iterationStart_, &lastLook_}) *mark += spent;
  return goesOn;
}

/// From the rate of convergence so far, once the call has proved not to be a short one. 0 if it is not time
/// to tell.
double Payoff::secondsOfIterationsLeft(const Progress& progress) {
  const Clock::time_point now = Clock::now();
  if (progress.iteration == 0 || first_.iteration == 0) {
    first_ = progress;
    iterationStart_ = lastLook_ = now;
  }
  if (secondsBetween(start_, now) < leastSeconds / 2 || secondsBetween(lastLook_, now) < leastSeconds / 4)
    return 0;
  lastLook_ = now;
  const double gained = std::log(first_.value / progress.value);
  const double wanted =
      std::log(progress.value / dispatcherOf(solver_).context().options.iteration.tolerance);
  return wanted > 0 ? secondsBetween(iterationStart_, now) * wanted / std::max(0.1, gained) : 0;
}

int Payoff::bestRanks(double left, double repeated) const {
  const int atHand = Pool::ranksAtHand();
  if (left + repeated < (atHand > 0 ? startSeconds : leastSeconds)) return 1;
  const int cores = detail::usableCores();
  const double alone = forecast(solver_, 1);
  std::pair best{left, 1};
  for (int doubled = 2; doubled < 2 * cores; doubled *= 2) {
    const int ranks = std::min(doubled, cores);
    const bool starts = ranks != atHand;
    if ((starts && left + repeated < leastSeconds) || budgetOfRank(solver_, ranks) < 0) continue;
    const double share = forecast(solver_, ranks) / alone;
    if (!(share > 0)) continue;  // No plan fits.
    const double moving = rates::handOver(entriesOf(solver_), 0) +
                          (starts ? rates::workersStart + rates::workerRankStart * ranks : 0);
    const double there = (left + repeated) * share + rates::secondsPerUnit * moving;
    best = std::min(best, {there, ranks});
  }
  return best.second;
}

double budgetOfRank(Solver& solver, int ranks) {
  const double budget = dispatcherOf(solver).context().options.memoryBudget;
  if (budget == 0) return 0;
  // A rank's budget leaves out the matrix that it is given, which here is one more copy of the caller's.
  const double matrix = (sizeof(double) + sizeof(int)) * entriesOf(solver) / detail::megabyte;
  const double each = (budget - matrix) / ranks - megabytesPerRank;
  return each > 2 * matrix / ranks ? each : -1;
}

}  // namespace Cimmino::workers
