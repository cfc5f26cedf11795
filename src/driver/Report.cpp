#include "driver/Report.hpp"

#include "Cimmino/io/OutputFile.hpp"

namespace Cimmino::driver {

Json reportHeading(const std::string& command) {
  return {{"format", 1}, {"version", CIMMINO_VERSION}, {"command", command}};
}

Json commonReport(const std::string& command, const Problem& problem, const Json& ofSolver) {
  Json report = reportHeading(command);
  report["matrix"] = problem.name();
  report["seconds"]["read"] = problem.readSeconds();
  report["peak_memory_mb_by_phase"]["read"] = problem.readMegabytes();
  report.update(ofSolver, true);
  Json notes = problem.notes();
  notes.insert(notes.end(), report["notes"].begin(), report["notes"].end());
  report["notes"] = notes;
  return report;
}

void writeReport(const detail::Team& team, const std::string& path, const Json& report) {
  if (!team.isRoot() || path.empty()) return;
  detail::OutputFile file(path);
  file.write(report.dump(1, ' ', false, Json::error_handler_t::replace) + "\n");
  file.commit();
}

}  // namespace Cimmino::driver
