#include <cmath>

#include "Cimmino/parameters/Parameters.hpp"
#include "Cimmino/platform/Text.hpp"
#include "driver/Commands.hpp"
#include "driver/Console.hpp"

namespace Cimmino::driver {
namespace {

using detail::text;

/// The parameters with a definite block count, so that all methods get the same one.
Teuchos::ParameterList withBlockCount(const Problem& problem, Teuchos::ParameterList parameters) {
  if (detail::parseOptions(parameters).partition.blocks > 0) return parameters;
  Teuchos::ParameterList uniform = parameters;
  uniform.sublist("Partition").set("Method", "Uniform");
  Solver solver = problem.makeSolver(uniform);
  solver.partition();
  parameters.sublist("Partition").set("Number of Blocks", solver.statistics().blocks);
  return parameters;
}

Json runOnce(const Problem& problem, const Teuchos::ParameterList& parameters) {
  const double start = MPI_Wtime();
  Solver solver = problem.makeSolver(parameters);
  detail::Panel x;
  const Result result = problem.solve(solver, x);
  const Statistics& s = solver.statistics();
  return {{"seed", parameters.sublist("Partition").get<int>("Seed")},
          {"status", toString(result.status)},
          {"iterations", result.iterations},
          {"blocks", s.blocks},
          {"inter_block_inner_product", s.interBlockInnerProduct},
          {"preprocessing_seconds", s.scale.seconds + s.partition.seconds},
          {"total_seconds", problem.team().max(MPI_Wtime() - start)},
          {"notes", s.notes}};
}

double geometricMean(const Json& runs, const char* key) {
  double sum = 0;
  for (const Json& run : runs) sum += std::log(run[key].get<double>());
  return std::exp(sum / static_cast<double>(runs.size()));
}

Json compareOne(const Problem& problem, Teuchos::ParameterList parameters, const std::string& method,
                int seeds) {
  parameters.sublist("Partition").set("Method", method);
  const int firstSeed = detail::parseOptions(parameters).partition.seed;
  Json runs = Json::array();
  int converged = 0;
  for (int k = 0; k < seeds; ++k) {
    parameters.sublist("Partition")
        .set("Seed", static_cast<int>((0LL + firstSeed + k) % std::numeric_limits<int>::max()));
    runs.push_back(runOnce(problem, parameters));
    converged += runs.back()["status"] == "converged" ? 1 : 0;
  }
  Json entry{{"matrix", problem.name()},
             {"method", method},
             {"converged", converged == seeds},
             {"converged_runs", converged}};
  for (const char* key : {"iterations", "preprocessing_seconds", "total_seconds"}) {
    entry[key] = geometricMean(runs, key);
  }
  entry["runs"] = runs;
  return entry;
}

}  // namespace

ExitStatus compareCommand(const Team& team, const Request& request) {
  Console console(team, request);
  const Teuchos::ParameterList parameters = parametersOf(team, request);
  for (const std::string& method : request.methods) {
    Teuchos::ParameterList trial;
    trial.sublist("Partition").set("Method", method);
    detail::checkParameters(trial);
  }

  Json report = reportHeading(request.command);
  report["ranks"] = team.size();
  report["seeds"] = request.seeds;
  bool allConverged = true;
  for (const std::string& name : request.matrices) {
    const Problem problem(team, request, name, true, parameters);
    const Teuchos::ParameterList fixed = withBlockCount(problem, parameters);
    console.print("matrix", text(name, ", ", counted(detail::parseOptions(fixed).partition.blocks, "block"),
                                 ", geometric means of ", counted(request.seeds, "seed")));
    console.print("", "  iterations  preprocessing s     total s  converged  method");
    for (const std::string& method : request.methods) {
      console.showProgress({method});
      const Json entry = compareOne(problem, fixed, method, request.seeds);
      console.print("", text(formatted("%12.0f", entry["iterations"]),
                             formatted("%17.3f", entry["preprocessing_seconds"]),
                             formatted("%12.3f", entry["total_seconds"]),
                             formatted("%11.0f", entry["converged_runs"]), "  ", method));
      for (const auto& note : entry["runs"][0]["notes"]) console.print("note", note);
      allConverged = allConverged && entry["converged"].get<bool>();
      report["results"].push_back(entry);
    }
  }
  writeReport(team, request.report, report);
  return allConverged ? Success : NotConverged;
}

}  // namespace Cimmino::driver
