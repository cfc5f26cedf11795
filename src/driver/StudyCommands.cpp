// The commands that study a matrix without solving: `plan`, `partition` and `spectrum`.

#include "Cimmino/analysis/Study.hpp"
#include "Cimmino/io/Output.hpp"
#include "Cimmino/pipeline/Dispatcher.hpp"
#include "Cimmino/pipeline/Pipeline.hpp"
#include "Cimmino/planning/CostModel.hpp"
#include "Cimmino/platform/Text.hpp"
#include "driver/Commands.hpp"
#include "driver/Console.hpp"

namespace Cimmino::driver {
namespace {

using detail::text;

/// Runs `work(pipeline, context)` on the matrix, and makes a report of what it returns.
template <class Study>
Json study(const Team& team, const Request& request, Console& console, Study work) {
  const Teuchos::ParameterList parameters = parametersOf(team, request);
  const Problem problem(team, request, request.matrices.front(), false, parameters);
  const double start = MPI_Wtime();
  Solver solver = problem.makeSolver(parameters);
  solver.setMonitor([&](const Progress& progress) {
    console.showProgress(progress);
    return true;
  });
  detail::Dispatcher& state = dispatcherOf(solver);
  const Json findings =
      state.call([&] { return work(state.pipelineFor({request.transpose}), state.context()); });
  const double seconds = MPI_Wtime() - start;
  Json report = commonReport(request.command, problem,
                             detail::solverReport(solver, seconds, detail::parametersReport(solver)));
  report.update(findings);
  console.printProblem(report);
  console.printCosts(report);
  return report;
}

Json describePartition(const detail::RowSplit& blocks, const detail::Matrix& matrix) {
  constexpr int mostBlocksInMatrix = 1000;
  const detail::BlockGraph& graph = blocks.graph();
  const detail::ColumnStructure columns = columnStructure(matrix, blocks.partition());
  Json findings{{"block_sizes", graph.rows},
                {"block_entries", graph.entries},
                {"linking_columns", columns.linkingColumns}};
  if (graph.blocks() <= mostBlocksInMatrix) {
    std::vector<std::vector<double>> products(graph.blocks(), std::vector<double>(graph.blocks()));
    for (const auto& [a, b, cost, edges] : graph.gatherLinks(matrix.team()))
      products[a][b] = products[b][a] = cost;
    findings["inter_block_inner_products"] = products;
  }
  findings["picture"] = {
      {"side", columns.pictureSide}, {"columns", matrix.columns().global()}, {"counts", columns.picture}};
  return findings;
}

}  // namespace

ExitStatus planCommand(const Team& team, const Request& request) {
  Console console(team, request);
  const Json report =
      study(team, request, console, [&](detail::Pipeline& pipeline, detail::Context& context) {
        pipeline.initialize();
        const detail::PlanSetUp& setUp = pipeline.setUp();
        Json findings{{"memory_budget_mb", context.budget()},
                      {"choice", detail::toJson(context.log.statistics.plans.back())},
                      {"factor_entries", context.log.statistics.factorEntries},
                      {"whole_factor_estimate", detail::estimatedFactor(setUp.facts()).entries}};
        for (const detail::Plan& plan : setUp.planner().candidates()) {
          Json item = detail::toJson(describe(plan, plan.label));
          item.erase("outcome");
          item.update({{"iterations", std::lround(plan.cost.iterations)},
                       {"memory_mb", plan.cost.megabytes},
                       {"set_up_work", plan.cost.setUp},
                       {"work", plan.cost.price({}) - plan.cost.risk},
                       {"fits", plan.cost.megabytes <= context.budget()}});
          findings["candidates"].push_back(item);
        }
        return findings;
      });
  console.print("", "  MB a rank  set-up work  total work  (predicted, in 1e9 units: each about a second)");
  for (const Json& plan : report["candidates"]) {
    console.print("candidate", text(formatted("%11.0f", plan["memory_mb"]),
                                    formatted("%13.3g", plan["set_up_work"].get<double>() / 1e9),
                                    formatted("%12.3g  ", plan["work"].get<double>() / 1e9), inWords(plan),
                                    plan["fits"] == true ? "" : "; above the Memory Budget"));
  }
  console.print("choice",
                inWords(report["choice"]) +
                    (report["choice"]["solver"].get<std::string>().empty() && report["candidates"].size() > 1
                         ? ", for as long as that promises to cost less than another plan"
                         : ""));
  writeReport(team, request.report, report);
  return Success;
}

ExitStatus partitionCommand(const Team& team, const Request& request) {
  Console console(team, request);
  const Json report =
      study(team, request, console, [&](detail::Pipeline& pipeline, detail::Context& context) {
        const detail::RowSplit& blocks = pipeline.partitioned();
        const detail::Matrix& matrix = pipeline.system().matrix();
        std::vector<int> blockOfRow;  // A complex row has two real ones.
        for (int i = 0; i < matrix.rows().local(); i += context.isComplex() ? 2 : 1)
          blockOfRow.push_back(blocks.partition().blockOfRow[i]);
        if (!request.output.empty())
          writePartition(request.output, detail::Layout(team, detail::count(blockOfRow)), blockOfRow);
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
  Console console(team, request);
  detail::Spectrum spectrum;
  double reduction = 0;
  const Json report =
      study(team, request, console, [&](detail::Pipeline& pipeline, detail::Context& context) {
        pipeline.use().study = true;
        pipeline.load();
        if (pipeline.system().goal() != detail::Goal::Solution)
          throw InputError("the spectrum is that of a square system, without least squares or damping");
        pipeline.prepareLinearMap();
        const detail::IterationOptions& options = context.options.iteration;
        reduction = options.tolerance;
        context.log.during(detail::Phase::Iterate, [&] {
          const detail::PanelMap h = pipeline.h().forIteration().h;
          spectrum = pipeline.system().size() <= request.denseLimit
                         ? denseSpectrum(pipeline.inverse(), h)
                         : extremeSpectrum(pipeline.inverse(), h, std::max(1, options.maximumIterations));
        });
        Json findings{{"lambda_min", spectrum.smallest},
                      {"lambda_max", spectrum.largest},
                      {"condition_number", spectrum.condition()},
                      {"cg_iteration_bound", spectrum.iterationBound(reduction)},
                      {"lanczos_steps", spectrum.lanczosSteps},
                      {"converged", spectrum.converged}};
        if (!spectrum.eigenvalues.empty()) findings["eigenvalues"] = spectrum.eigenvalues;
        detail::addFactors(findings, context.log.statistics);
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
