#include "workers/Job.hpp"

#include "Cimmino/pipeline/Dispatcher.hpp"
#include "Cimmino/platform/OnExit.hpp"

namespace Cimmino::workers {

Answer Reporter::answerOf(Solver& solver, const Result& result, Teuchos::ETransp mode, double seconds) {
  const Statistics& built = solver.statistics();
  const detail::IterationOptions iteration = dispatcherOf(solver).optionsUsed().iteration;
  const std::tuple setUp{
      built.partitions,     built.factorizations, built.plans.size(),          iteration.blockSize,
      iteration.relaxation, iteration.tolerance,  iteration.absoluteTolerance, mode};
  if (std::exchange(setUp_, setUp) != setUp || parameters_.is_null())
    parameters_ = detail::parametersReport(solver);
  Answer answer{detail::solverReport(solver, seconds, parameters_), result.notes};
  detail::addFactors(answer.report, built);
  detail::addResult(answer.report, solver, result, mode != Teuchos::NO_TRANS);
  return answer;
}

Answer runJob(const Job& job, detail::ArraySolver& arrays, Reporter& reporter) {
  if (job.onlyPreconditions) {
    arrays.precondition(job.width, job.b, job.x, job.mode);
    return {};
  }
  const double start = MPI_Wtime();
  // No stage of the set-up has to be run again for another tolerance.
  detail::IterationOptions& options = dispatcherOf(arrays.solver()).context().options.iteration;
  const auto restored = detail::restoredOnExit(options);
  if (job.tolerance >= 0) options.tolerance = job.tolerance;
  if (job.absoluteTolerance >= 0) options.absoluteTolerance = job.absoluteTolerance;
  const Result result = arrays.solve(job.width, job.b, job.x, job.mode);
  return arrays.team().together(
      [&] { return reporter.answerOf(arrays.solver(), result, job.mode, MPI_Wtime() - start); });
}

}  // namespace Cimmino::workers
