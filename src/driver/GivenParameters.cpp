#include "Cimmino/core/Error.hpp"
#include "Cimmino/io/ParameterFile.hpp"
#include "Cimmino/parameters/ParameterTable.hpp"
#include "Cimmino/parameters/Parameters.hpp"
#include "Cimmino/platform/ParameterPath.hpp"
#include "driver/Commands.hpp"

namespace Cimmino::driver {

using namespace detail;

namespace {

/// A full list, as `cimmino params` prints it, spells out its preset's defaults. If the preset has been
/// changed since, those would hide it, so they go. Such a list is known by having nearly all the other
/// preset's values.
void dropOtherPresetsDefaults(Teuchos::ParameterList& list, Preset preset) {
  SolverOptions given = parseOptions(list);
  SolverOptions named = defaultsOf(preset);
  SolverOptions other = defaultsOf(preset == Preset::Paper ? Preset::Default : Preset::Paper);
  const std::vector<Parameter> ofGiven = parameterTable(given), ofNamed = parameterTable(named),
                               ofOther = parameterTable(other);
  Teuchos::ParameterList rest = list;
  int stale = 0;
  int others = 0;
  for (std::size_t k = 0; k < ofGiven.size(); ++k) {
    const std::string& path = ofGiven[k].path;
    if (path == "Preset" || ofNamed[k].value == ofOther[k].value) continue;
    const std::size_t slash = path.find('/');
    Teuchos::ParameterList& holder = slash == std::string::npos ? rest : rest.sublist(path.substr(0, slash));
    const bool isStale = ofGiven[k].value == ofOther[k].value &&
                         holder.remove(slash == std::string::npos ? path : path.substr(slash + 1), false);
    ++(isStale ? stale : others);
  }
  if (stale > 3 * others) list = rest;
}

}  // namespace

Teuchos::ParameterList parametersOf(const Team& team, const Request& request) {
  Teuchos::ParameterList list("Cimmino");
  if (!request.parameters.empty()) {
    constexpr std::size_t largestFile = 64U << 20U;
    std::string bytes = team.isRoot() ? head(fileSource(request.parameters), largestFile + 1) : "";
    if (bytes.size() > largestFile) {
      throw InputError(request.parameters + ": a parameter file may have 64 MB at most");
    }
    team.broadcast(bytes);
    list = readParameters(memorySource(request.parameters, std::move(bytes)), checkParameters);
    dropOtherPresetsDefaults(list, parseOptions(list).preset);
  }
  for (const std::string& setting : request.settings) {
    const std::size_t equals = setting.find('=');
    if (equals == std::string::npos) {
      throw InputError("--set \"" + setting + "\" lacks a value; write it as \"Partition/Method=Uniform\"");
    }
    setByPath(list, setting.substr(0, equals), Teuchos::ParameterEntry(setting.substr(equals + 1)));
  }
  // The heap is our own here. `params` prints the library's defaults, as its list may go to an application.
  if (request.command != "params" && !list.isParameter("Heap Reserve")) list.set("Heap Reserve", true);
  checkParameters(list);
  return list;
}

}  // namespace Cimmino::driver
