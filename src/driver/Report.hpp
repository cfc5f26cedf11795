#pragma once

#include <nlohmann/json.hpp>

#include "driver/Problem.hpp"

namespace Cimmino::driver {

using Json = nlohmann::ordered_json;

/// What every report says of a problem and its blocks. `seconds` is the time since reading ended. Collective.
Json commonReport(const std::string& command, const Problem& problem, const Solver& solver, double seconds);

/// Adds what a factored solver and a solve have to say.
void addFactors(Json& report, const Statistics& statistics);
void addResult(Json& report, const Result& result);

/// On the root, if a path is given.
void writeReport(const detail::Team& team, const std::string& path, const Json& report);

}  // namespace Cimmino::driver
