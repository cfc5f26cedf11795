#include "workers/Job.hpp"

#include "Cimmino/pipeline/Dispatcher.hpp"

namespace Cimmino::workers {
namespace {

/// Another tolerance, while it lives. No stage of the set-up has to be run again for one.
class OtherTolerance {
 public:
  OtherTolerance(Solver& solver, double tolerance)
      : option_(dispatcherOf(solver).context().options.iteration.tolerance), usual_(option_) {
    if (tolerance >= 0) option_ = tolerance;
  }
  ~OtherTolerance() { option_ = usual_; }
  OtherTolerance(const OtherTolerance&) = delete;
  OtherTolerance& operator=(const OtherTolerance&) = delete;

 private:
  double& option_;
  double usual_;
};

}  // namespace

Answer Reporter::answerOf(Solver& solver, const Result& result, Teuchos::ETransp mode, double seconds) {
  const Statistics& built = solver.statistics();
  const detail::IterationOptions iteration = dispatcherOf(solver).optionsUsed().iteration;
  const std::tuple setUp{built.partitions,
                         built.factorizations,
                         built.plans.size(),
                         iteration.blockSize,
                         iteration.relaxation,
                         iteration.tolerance,
                         mode};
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
  const OtherTolerance tolerance(arrays.solver(), job.tolerance);
  const Result result = arrays.solve(job.width, job.b, job.x, job.mode);
  return arrays.team().together(
      [&] { return reporter.answerOf(arrays.solver(), result, job.mode, MPI_Wtime() - start); });
}

}  // namespace Cimmino::workers
