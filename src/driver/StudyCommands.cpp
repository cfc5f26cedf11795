// The commands that look at one partition: `partition` and `spectrum`.

#include "Cimmino/analysis/PartitionQuality.hpp"
#include "Cimmino/analysis/Spectrum.hpp"
#include "Cimmino/io/Output.hpp"
#include "Cimmino/pipeline/Pipeline.hpp"
#include "driver/Commands.hpp"
#include "driver/Console.hpp"

namespace Cimmino::driver {
namespace {

using detail::text;

/// Runs `work(pipeline)` on the matrix, and makes a report of what it returns.
template <class Study>
Json study(const Team& team, const Request& request, Console& console, Study work) {
  const Teuchos::ParameterList parameters = parametersOf(team, request);
  const Problem problem(team, request, request.matrices.front(), false);
  const double start = MPI_Wtime();
  Solver solver = problem.makeSolver(parameters);
  solver.setMonitor([&](const Progress& progress) {
    console.showProgress(progress);
    return true;
  });
  detail::Pipeline& pipeline = pipelineOf(solver);
  const Json findings = pipeline.call([&] { return work(pipeline); });
  Json report = commonReport(request.command, problem, solver, MPI_Wtime() - start);
  report.update(findings);
  console.printProblem(report);
  console.printCosts(report);
  return report;
}

Json describePartition(const detail::Decomposition& blocks, const detail::Matrix& matrix) {
  constexpr int mostBlocksInMatrix = 1000;
  const detail::BlockGraph& graph = blocks.blockGraph();
  const detail::ColumnStructure columns = columnStructure(matrix, blocks.partition());
  Json findings{{"block_sizes", graph.rows},
                {"block_entries", graph.entries},
                {"linking_columns", columns.linkingColumns}};
  if (graph.blocks() <= mostBlocksInMatrix) {
    std::vector<std::vector<double>> products(graph.blocks(), std::vector<double>(graph.blocks()));
    for (const auto& [a, b, cost, edges] : graph.links) products[a][b] = products[b][a] = cost;
    findings["inter_block_inner_products"] = products;
  }
  findings["picture"] = {{"side", columns.pictureSide}, {"counts", columns.picture}};
  return findings;
}

}  // namespace

ExitStatus partitionCommand(const Team& team, const Request& request) {
  Console console(team, request.quiet);
  const Json report = study(team, request, console, [&](detail::Pipeline& pipeline) {
    const detail::Decomposition& blocks = pipeline.partitioned();
    const detail::Matrix& matrix = pipeline.system().matrix();
    if (!request.output.empty()) writePartition(request.output, matrix.rows(), blocks.partition().blockOfRow);
    return describePartition(blocks, matrix);
  });
  const auto [smallest, largest] =
      std::minmax_element(report["block_sizes"].begin(), report["block_sizes"].end());
  console.print("sizes", text(*smallest, " to ", *largest, " rows, imbalance ",
                              formatted("%.1f%%", 100 * report["imbalance"].get<double>())));
  console.print("linking", counted(report["linking_columns"], "column"));
  constexpr int mostBlocksPrinted = 12;
  const int printed = report["blocks"] <= mostBlocksPrinted ? report["blocks"].get<int>() : 0;
  for (int k = 0; k < printed; ++k) {
    std::string row;
    for (const auto& cost : report["inter_block_inner_products"][k]) row += formatted("%9.3g", cost);
    console.print(k == 0 ? "products" : "", row);
  }
  writeReport(team, request.report, report);
  return Success;
}

ExitStatus spectrumCommand(const Team& team, const Request& request) {
  Console console(team, request.quiet);
  detail::Spectrum spectrum;
  double reduction = 0;
  const Json report = study(team, request, console, [&](detail::Pipeline& pipeline) {
    pipeline.prepare();
    const detail::IterationOptions& options = pipeline.settings().iteration;
    reduction = options.tolerance;
    pipeline.log().during(detail::Phase::Iterate, [&] {
      spectrum = pipeline.system().size() <= request.denseLimit
                     ? denseSpectrum(pipeline.projector())
                     : extremeSpectrum(pipeline.projector(), std::max(1, options.maximumIterations));
    });
    Json findings{{"lambda_min", spectrum.smallest},
                  {"lambda_max", spectrum.largest},
                  {"condition_number", spectrum.condition()},
                  {"cg_iteration_bound", spectrum.iterationBound(reduction)},
                  {"lanczos_steps", spectrum.lanczosSteps},
                  {"converged", spectrum.converged}};
    if (!spectrum.eigenvalues.empty()) findings["eigenvalues"] = spectrum.eigenvalues;
    addFactors(findings, pipeline.log().statistics);
    return findings;
  });
  console.print("spectrum",
                text(formatted("%.4g", spectrum.smallest), formatted(" to %.4g, ", spectrum.largest),
                     spectrum.lanczosSteps > 0 ? "by " + counted(spectrum.lanczosSteps, "Lanczos step")
                                               : "of all eigenvalues"));
  console.print("condition", formatted("%.4g", spectrum.condition()));
  console.print("CG bound", text(formatted("%.0f", spectrum.iterationBound(reduction)),
                                 " iterations to reduce the error by ", reduction));
  if (!spectrum.converged) console.print("status", "maximum iterations; the true spectrum may be wider");
  writeReport(team, request.report, report);
  return spectrum.converged ? Success : NotConverged;
}

}  // namespace Cimmino::driver
