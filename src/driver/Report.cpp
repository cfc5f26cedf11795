#include "driver/Report.hpp"

#include "Cimmino/core/Machine.hpp"
#include "Cimmino/io/OutputFile.hpp"
#include "Cimmino/io/ParameterFile.hpp"

namespace Cimmino::driver {

Json commonReport(const std::string& command, const Problem& problem, const Solver& solver, double seconds) {
  const detail::Team& team = problem.rows().team();
  const Statistics& s = solver.statistics();
  Json report{{"format", 1},
              {"version", CIMMINO_VERSION},
              {"command", command},
              {"matrix", problem.name()},
              {"n", s.rows},
              {"nnz", s.entries},
              {"ranks", s.ranks},
              {"blocks", s.blocks},
              {"imbalance", s.rowImbalance},
              {"inter_block_inner_product", s.interBlockInnerProduct}};
  report["seconds"]["read"] = problem.readSeconds();
  report["peak_memory_mb_by_phase"]["read"] = problem.readMegabytes();
  for (const auto& [name, phase] : {std::pair{"scale", s.scale},
                                    {"partition", s.partition},
                                    {"factor", s.factor},
                                    {"iterate", s.iterate}}) {
    report["seconds"][name] = phase.seconds;
    report["peak_memory_mb_by_phase"][name] = phase.peakMegabytes;
  }
  report["seconds"]["total"] = team.max(seconds);
  report["peak_memory_mb"] = team.allGather(detail::peakMemory());
  report["parameters"] = detail::toJson(solver.parameters());
  report["notes"] = problem.notes();
  for (const std::string& note : s.notes) report["notes"].push_back(note);
  return report;
}

void addFactors(Json& report, const Statistics& s) {
  report["forms"] = {{"gram", s.gramBlocks},
                     {"augmented", s.augmentedBlocks},
                     {"lu", s.blocks - s.gramBlocks - s.augmentedBlocks}};
  report["replicated_rows"] = s.replicatedRows;
  report["ranks_per_block"] = s.ranksPerBlock;
  report["factor_entries"] = s.factorEntries;
  report["factor_flops"] = s.factorFlops;
  report["forecast_memory_mb"] = s.forecastMegabytes;
  report["work_imbalance"] = s.workImbalance;
  report["communication"] = {{"messages", s.messages},
                             {"values_per_column", s.messageValues},
                             {"most_messages_of_a_rank", s.mostMessages}};
}

void addResult(Json& report, const Result& result) {
  const auto measures = [](const Residual& r) {
    return Json{{"relative_residual", r.relative},
                {"scaled_relative_residual", r.scaledRelative},
                {"backward_error", r.backwardError},
                {"error_estimate", r.errorEstimate}};
  };
  report["status"] = toString(result.status);
  report["iterations"] = result.iterations;
  report["restarts"] = result.restarts;
  report["block_size"] = result.blockSize;
  report.update(measures(result.worst()));
  report["condition_estimate"] = result.conditionEstimate;
  for (const Residual& column : result.residuals) report["columns"].push_back(measures(column));
  report["history"] = result.history;
}

void writeReport(const detail::Team& team, const std::string& path, const Json& report) {
  if (!team.isRoot() || path.empty()) return;
  detail::OutputFile file(path);
  file.write(report.dump(1, ' ', false, Json::error_handler_t::replace) + "\n");
  file.commit();
}

}  // namespace Cimmino::driver
