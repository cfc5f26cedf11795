#include <csignal>
#include <cstdio>

#include "Cimmino/io/Output.hpp"
#include "Cimmino/parameters/Parameters.hpp"
#include "Cimmino/platform/Text.hpp"
#include "driver/Commands.hpp"
#include "driver/Console.hpp"

namespace Cimmino::driver {
namespace {

using detail::text;

volatile std::sig_atomic_t interrupted = 0;

/// Ctrl-C, or the SIGTERM that mpiexec and batch systems make of it, asks the solver to stop. A second
/// Ctrl-C ends the program at once.
void catchInterrupts() {
  struct sigaction action {};
  action.sa_handler = [](int) { interrupted = 1; };
  action.sa_flags = SA_RESTART;
  sigaction(SIGTERM, &action, nullptr);
  action.sa_flags = static_cast<int>(SA_RESTART | SA_RESETHAND);
  sigaction(SIGINT, &action, nullptr);
}

void printOutcome(Console& console, const Json& report, const Result& result, std::optional<double> error) {
  const Residual worst = result.worst();
  console.print("iterations", text(result.iterations, ", with ", counted(result.blockSize, "column"), " and ",
                                   counted(result.restarts, "restart")));
  console.print("residual",
                text(formatted("%.2e", worst.relative), formatted(" relative, %.2e", worst.scaledRelative),
                     formatted(" scaled, backward error %.2e", worst.backwardError)));
  if (report.contains("normal_residual")) console.print("", formatted("%.2e normal", worst.normal));
  if (error) console.print("error", formatted("%.2e, the largest |x - 1|", *error));
  console.print("status",
                toString(result.status) + (result.converged() ? "" : "; x is the best iterate found"));
}

}  // namespace

ExitStatus solveCommand(const Team& team, const Request& request) {
  Console console(team, request);
  const Teuchos::ParameterList parameters = parametersOf(team, request);
  console.showProgress({"read"});
  const Problem problem(team, request, request.matrices.front(), true,
                        detail::parseOptions(parameters).leastSquares);

  catchInterrupts();
  const double start = MPI_Wtime();
  Solver solver = problem.makeSolver(parameters);
  solver.setMonitor([&](const Progress& progress) {
    console.showProgress(progress);
    return interrupted == 0;
  });
  detail::Panel x;
  const Result result = problem.solve(solver, x);

  Json report = commonReport(request.command, problem, solver, MPI_Wtime() - start);
  const std::optional<double> error = problem.errorOf(x);
  report["right_hand_side"] = problem.rightHandSideOrigin();
  if (error) report["error"] = *error;
  detail::addFactors(report, solver.statistics());
  detail::addResult(report, solver, result, request.transpose);

  console.printProblem(report);
  console.print("rhs", text("b = ", problem.rightHandSideOrigin(),
                            x.width() > 1 ? text(", ", x.width(), " columns") : ""));
  console.printCosts(report);
  printOutcome(console, report, result, error);
  if (request.quiet && team.isRoot()) {
    if (!result.converged())
      std::fprintf(stderr, "cimmino: not converged: %s\n", toString(result.status).c_str());
    for (const std::string& note : result.notes) std::fprintf(stderr, "cimmino: %s\n", note.c_str());
  }
  if (!request.output.empty()) {
    writeVectors(request.output, problem.unknowns(), problem.asInFiles(x),
                 text("Cimmino solution for ", problem.name(), ": ", result.status));
  }
  writeReport(team, request.report, report);
  return result.converged() ? Success : NotConverged;
}

}  // namespace Cimmino::driver
