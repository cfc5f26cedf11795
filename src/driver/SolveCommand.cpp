#include <csignal>
#include <cstdio>

#include "Cimmino/io/Output.hpp"
#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/platform/LibraryLock.hpp"
#include "Cimmino/platform/Text.hpp"
#include "driver/Commands.hpp"
#include "driver/Console.hpp"
#include "workers/MpiStart.hpp"
#include "workers/Offload.hpp"

namespace Cimmino::driver {
namespace {

using detail::Panel;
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

std::vector<double> byColumns(const Panel& panel) {
  std::vector<double> values;
  values.reserve(static_cast<std::size_t>(panel.rows()) * panel.width());
  for (int j = 0; j < panel.width(); ++j) {
    for (int i = 0; i < panel.rows(); ++i) values.push_back(panel(i, j));
  }
  return values;
}

void fillByColumns(Panel& panel, const std::vector<double>& values) {
  auto next = values.begin();
  for (int j = 0; j < panel.width(); ++j) {
    for (int i = 0; i < panel.rows(); ++i) panel(i, j) = *next++;
  }
}

/// Solves on the launcher's ranks, or else here or on workers. Leaves the solution in `x`.
workers::Answer solve(const Problem& problem, const Request& request,
                      const Teuchos::ParameterList& parameters, const workers::Watcher& watcher, Panel& x) {
  const detail::LibraryLock lock;
  const double start = MPI_Wtime();
  const Teuchos::ETransp mode = request.transpose ? Teuchos::TRANS : Teuchos::NO_TRANS;
  Solver solver = problem.makeSolver(parameters);
  std::vector<double> b, solution;
  const auto here = [&] {
    solution.clear();
    const Result result = problem.solve(solver, x);
    return workers::Reporter().answerOf(solver, result, mode, MPI_Wtime() - start);
  };
  const auto job = [&] {
    x = detail::panelOf(problem.guess());
    solution = byColumns(x);
    b = byColumns(detail::panelOf(problem.rightHandSides()));
    return workers::Job{x.width(), b.data(), solution.data(), mode};
  };
  const bool isLaunched = workers::wasLaunched() || problem.team().size() > 1;
  workers::Answer answer =
      workers::Offload(isLaunched ? 1 : request.ranks).run(solver, parameters, watcher, here, job);
  if (!solution.empty()) fillByColumns(x, solution);
  return answer;
}

void printOutcome(Console& console, const Json& report) {
  console.print("iterations", text(report["iterations"], ", with ", counted(report["block_size"], "column"),
                                   " and ", counted(report["restarts"], "restart")));
  console.print("residual", text(formatted("%.2e", report["relative_residual"]),
                                 formatted(" relative, %.2e", report["scaled_relative_residual"]),
                                 formatted(" scaled, backward error %.2e", report["backward_error"])));
  if (report.contains("normal_residual"))
    console.print("", formatted("%.2e normal", report["normal_residual"]));
  if (report.contains("error"))
    console.print("error", formatted("%.2e, the largest |x - 1|", report["error"]));
  const std::string status = report["status"];
  console.print("status", status + (status == "converged" ? "" : "; x is the best iterate found"));
}

}  // namespace

ExitStatus solveCommand(const Team& team, const Request& request) {
  Console console(team, request);
  const Teuchos::ParameterList parameters = parametersOf(team, request);
  console.showProgress({"read"});
  const Problem problem(team, request, request.matrices.front(), true, parameters);

  catchInterrupts();
  const auto monitor = [&](const Progress& progress) {
    console.showProgress(progress);
    return interrupted == 0;
  };
  Panel x;
  const workers::Answer answer =
      solve(problem, request, parameters, {monitor, false, [] { return interrupted != 0; }}, x);

  Json report = commonReport(request.command, problem, answer.report);
  report["right_hand_side"] = problem.rightHandSideOrigin();
  if (const std::optional<double> error = problem.errorOf(x)) report["error"] = *error;
  const std::string status = report["status"];

  console.printProblem(report);
  console.print("rhs", text("b = ", problem.rightHandSideOrigin(),
                            x.width() > 1 ? text(", ", x.width(), " columns") : ""));
  console.printCosts(report);
  printOutcome(console, report);
  if (request.quiet && team.isRoot()) {
    if (status != "converged") std::fprintf(stderr, "cimmino: not converged: %s\n", status.c_str());
    for (const std::string& note : answer.notes) std::fprintf(stderr, "cimmino: %s\n", note.c_str());
  }
  if (!request.output.empty()) {
    writeVectors(request.output, problem.unknowns(), problem.asInFiles(x),
                 text("Cimmino solution for ", problem.name(), ": ", status));
  }
  writeReport(team, request.report, report);
  return status == "converged" ? Success : NotConverged;
}

}  // namespace Cimmino::driver
