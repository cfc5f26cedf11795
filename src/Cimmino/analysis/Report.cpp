#include "Cimmino/analysis/Report.hpp"

#include "Cimmino/parameters/ParameterTable.hpp"
#include "Cimmino/pipeline/Dispatcher.hpp"
#include "Cimmino/platform/Machine.hpp"

namespace Cimmino::detail {
namespace {

/// With room for more keys. A `Json` from braces allocates several times a key, and one that grows copies all
/// its values, which shows in a small solve.
Json objectOf(std::initializer_list<std::pair<const char*, Json>> items, std::size_t room = 0) {
  Json::object_t object;
  object.reserve(std::max(items.size(), room));
  for (const auto& [key, value] : items) object.emplace(key, Json(value));
  return object;
}

}  // namespace

Json parametersReport(Solver& solver) {
  // A `ParameterList`, with its documentation, would take longer to make than a tiny solve does.
  SolverOptions used = dispatcherOf(solver).optionsUsed();
  Json all = objectOf({}, 16);
  for (const Parameter& parameter : parameterTable(used)) {
    const std::size_t slash = parameter.path.find('/');
    Json& list = slash == std::string::npos ? all : all[parameter.path.substr(0, slash)];
    std::visit([&](const auto& value) { list[parameter.path.substr(slash + 1)] = value; }, parameter.value);
  }
  return all;
}

Json solverReport(Solver& solver, double seconds, Json parameters) {
  const Context& context = dispatcherOf(solver).context();
  const Statistics& s = solver.statistics();
  Json report = objectOf({{"n", s.rows},
                          {"n_columns", s.columns},
                          {"nnz", s.entries},
                          {"complex", context.isComplex()},
                          {"ranks", s.ranks},
                          {"blocks", s.blocks},
                          {"imbalance", s.rowImbalance},
                          {"inter_block_inner_product", s.interBlockInnerProduct}},
                         48);
  for (const auto& [name, phase] : {std::pair{"scale", s.scale},
                                    {"partition", s.partition},
                                    {"factor", s.factor},
                                    {"iterate", s.iterate}}) {
    report["seconds"][name] = phase.seconds;
    report["peak_memory_mb_by_phase"][name] = phase.peakMegabytes;
  }
  report["seconds"]["total"] = context.team.max(seconds);
  report["peak_memory_mb"] = context.team.allGather(peakMemory());
  report["parameters"] = std::move(parameters);
  report["notes"] = s.notes;
  return report;
}

Json toJson(const Statistics::Attempt& a) {
  return objectOf({{"method", a.method},
                   {"blocks", a.blocks},
                   {"form", a.form},
                   {"precision", a.precision},
                   {"compression", a.compression},
                   {"iterations", a.iterations},
                   {"outcome", a.outcome},
                   {"iteration", a.iteration},
                   {"solver", a.solver}});
}

void addFactors(Json& report, const Statistics& s) {
  report["forms"] = objectOf({{"gram", s.gramBlocks},
                              {"augmented", s.augmentedBlocks},
                              {"lu", s.factorEntries > 0 ? s.blocks - s.gramBlocks - s.augmentedBlocks : 0}});
  if (s.sweepBlocks > 0) report["forms"]["sweep"] = s.sweepBlocks;
  report["plan"] = Json::array();
  for (const Statistics::Attempt& attempt : s.plans) report["plan"].push_back(toJson(attempt));
  report["abandoned_seconds"] = s.abandonedSeconds;
  report["replicated_rows"] = s.replicatedRows;
  report["ranks_per_block"] = s.ranksPerBlock;
  report["factor_entries"] = s.factorEntries;
  report["factor_flops"] = s.factorFlops;
  report["forecast_memory_mb"] = s.forecastMegabytes;
  report["work_imbalance"] = s.workImbalance;
  report["communication"] = objectOf({{"messages", s.messages},
                                      {"values_per_column", s.messageValues},
                                      {"most_messages_of_a_rank", s.mostMessages}});
}

void addResult(Json& report, Solver& solver, const Result& result, bool transposed) {
  const Statistics& s = solver.statistics();
  const bool isLeastSquares = dispatcherOf(solver).context().options.asksForLeastSquares() ||
                              (transposed ? s.columns > s.rows : s.rows > s.columns);
  const auto measures = [&](const Residual& r) {
    Json all = objectOf({{"relative_residual", r.relative},
                         {"scaled_relative_residual", r.scaledRelative},
                         {"backward_error", r.backwardError},
                         {"error_estimate", r.errorEstimate}});
    if (isLeastSquares) all["normal_residual"] = r.normal;
    return all;
  };
  report["transposed"] = transposed;
  report["status"] = toString(result.status);
  report["at_rounding"] = result.atRounding;
  report["iterations"] = result.iterations;
  report["restarts"] = result.restarts;
  report["block_size"] = result.blockSize;
  report.update(measures(result.worst()));
  report["condition_estimate"] = result.conditionEstimate;
  for (const Residual& column : result.residuals) report["columns"].push_back(measures(column));
  report["history"] = result.history;
}

}  // namespace Cimmino::detail
