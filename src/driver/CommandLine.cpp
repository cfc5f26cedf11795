#include "driver/CommandLine.hpp"

#include <CLI/CLI.hpp>
#include <cmath>

#include "Cimmino/core/Error.hpp"
#include "Cimmino/io/Gallery.hpp"
#include "Cimmino/platform/Text.hpp"
#include "workers/MpiStart.hpp"

namespace Cimmino::driver {
namespace {

const char* const matrixHelp = "A matrix file, or a generated problem such as gallery:convection3d:40";

/// The flags that stand for parameters. `--set` wins over them, and they over `--params`.
struct Shortcuts {
  std::string preset, blocks, tolerance, damping;
  bool leastSquares = false;
};

CLI::Option* addText(CLI::App& command, const char* flag, std::string& value, const char* type,
                     const char* help) {
  const auto notEmpty = [](const std::string& given) {
    return std::string(given.empty() ? "the value is empty" : "");
  };
  return command.add_option(flag, value, help)->type_name(type)->check(notEmpty);
}

void addParameterFlags(CLI::App& command, Request& request, Shortcuts& shortcuts) {
  addText(command, "--params", request.parameters, "FILE",
          "A Teuchos XML parameter list, or an earlier report");
  addText(command, "--preset", shortcuts.preset, "NAME", "default, or paper for the method as published");
  addText(command, "--blocks", shortcuts.blocks, "K", "The number of row blocks; 0 to choose");
  addText(command, "--tol,--tolerance", shortcuts.tolerance, "T", "The convergence tolerance, such as 1e-8");
  command.add_flag("--least-squares", shortcuts.leastSquares,
                   "Minimize the residual of a system that may have no solution");
  addText(command, "--damp", shortcuts.damping, "D", "Minimize |Ax - b|^2 + D^2 |x|^2");
  command.add_option("--set", request.settings, "Any parameter, as in \"Partition/Method=Uniform\"")
      ->type_name("NAME=VALUE")
      ->allow_extra_args(false);
}

CLI::App& addCommand(CLI::App& app, const char* name, const char* help, int mostMatrices, Request& request,
                     Shortcuts& shortcuts) {
  CLI::App& command = *app.add_subcommand(name, help);
  command.add_option("MATRIX", request.matrices, matrixHelp)
      ->required()
      ->expected(1, mostMatrices)
      ->type_name("");
  command.add_flag("--symmetric", request.symmetric, "The file holds one triangle of a symmetric matrix");
  addParameterFlags(command, request, shortcuts);
  addText(command, "--report", request.report, "FILE", "Write a JSON report");
  command.add_flag("--quiet", request.quiet, "Print only errors and warnings");
  return command;
}

}  // namespace

Request parseCommandLine(int argc, const char* const* argv) {
  Request request;
  Shortcuts shortcuts;
  CLI::App app("Solves sparse systems by block Cimmino, multigrid or factors, alone or under mpiexec.",
               "cimmino");
  app.footer("Exit status: 0 converged, 1 not converged, 2 bad input or usage, 3 any other failure.");
  app.set_version_flag("--version", "cimmino " CIMMINO_VERSION);
  app.require_subcommand(0, 1);

  CLI::App& solve = addCommand(app, "solve", "Solve A x = b", 1, request, shortcuts);
  addText(solve, "--rhs", request.rightHandSide, "FILE",
          "Right-hand sides; otherwise the matrix file's own, or A * ones");
  addText(solve, "--x0", request.guess, "FILE", "The initial guess; otherwise zero");
  addText(solve, "--output", request.output, "FILE",
          "Write the solution: Matrix Market, or as .npy, .mat or .gz asks; - for standard output");
  solve
      .add_option("--ranks", request.ranks, "Ranks to start, if not under mpiexec; otherwise as many as pay")
      ->type_name("N")
      ->check(CLI::Range(1, workers::mostRanks));
  CLI::App& plan = addCommand(app, "plan", "Show the ways to solve, their predicted cost, and the choice", 1,
                              request, shortcuts);
  for (CLI::App* command : {&solve, &plan}) {
    command->add_flag("--transpose", request.transpose, "Solve with the transpose of A");
    addText(*command, "--coordinates", request.coordinates, "FILE",
            "The place of each unknown, or with --gradient of each node");
    addText(*command, "--fields", request.fields, "FILE", "The component of each unknown, from 0");
    addText(*command, "--near-null-space", request.nearNullSpace, "FILE",
            "Columns that A nearly annihilates");
    addText(*command, "--null-space", request.nullSpace, "FILE",
            "Columns that A annihilates; x is orthogonal to them");
    addText(*command, "--gradient", request.gradient, "FILE",
            "For edge elements, the matrix from nodes to edges");
  }

  CLI::App& partition =
      addCommand(app, "partition", "Split the rows into blocks, and rate the split", 1, request, shortcuts);
  addText(partition, "--output", request.output, "FILE",
          "Write the block number of each row, or for least squares each column");

  CLI::App& spectrum =
      addCommand(app, "spectrum", "Find the eigenvalues of the sum of projections", 1, request, shortcuts);
  spectrum.add_option("--dense-limit", request.denseLimit, "Compute all eigenvalues up to this many rows")
      ->check(CLI::Range(0, 40000))
      ->capture_default_str();
  for (CLI::App* command : {&solve, &partition, &spectrum}) {
    addText(*command, "--partition", request.partition, "FILE",
            "Use these blocks: one number from 0 for each row, or for least squares each column");
  }

  CLI::App& compare =
      addCommand(app, "compare", "Compare partitioners over several seeds", 100000, request, shortcuts);
  compare.add_option("--methods", request.methods, "Values of Partition/Method")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->capture_default_str();
  compare.add_option("--seeds", request.seeds, "Runs for each method")
      ->check(CLI::Range(1, 1000))
      ->capture_default_str();

  CLI::App& generate = *app.add_subcommand("generate", "Write a generated problem's matrix");
  generate.add_option("PROBLEM", request.matrices, std::string("One of ") + detail::galleryNames)
      ->required()
      ->expected(1)
      ->type_name("");
  addText(generate, "--output", request.output, "FILE", "The Matrix Market file to write")->required();

  addParameterFlags(*app.add_subcommand("params", "Print every parameter as documented XML"), request,
                    shortcuts);

  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& success) {
    std::ostringstream out;
    app.exit(success, out, out);
    request.help = out.str();
    return request;
  } catch (const CLI::ParseError& error) {
    if (!app.get_subcommands().empty()) throw InputError(std::string(error.what()) + "; see cimmino --help");
  }
  if (app.get_subcommands().empty()) {
    throw InputError(
        "give a command first: solve, plan, partition, spectrum, compare, generate or params; see cimmino "
        "--help");
  }
  request.command = app.get_subcommands().front()->get_name();
  if (const double tolerance = detail::parseNumber(shortcuts.tolerance).value_or(0);
      tolerance > 1 && std::isfinite(tolerance)) {
    throw InputError(detail::text("a tolerance of ", shortcuts.tolerance, " accepts x = 0; did you mean ",
                                  1 / tolerance, "?"));
  }
  if (shortcuts.leastSquares) request.settings.insert(request.settings.begin(), "Least Squares=true");
  for (const auto& [path, value] : {std::pair{"Preset=", shortcuts.preset},
                                    {"Partition/Number of Blocks=", shortcuts.blocks},
                                    {"Damping=", shortcuts.damping},
                                    {"Iteration/Convergence Tolerance=", shortcuts.tolerance}}) {
    if (!value.empty()) request.settings.insert(request.settings.begin(), path + value);
  }
  return request;
}

}  // namespace Cimmino::driver
