#pragma once

#include <nlohmann/json.hpp>

#include "Cimmino/analysis/Report.hpp"
#include "driver/Problem.hpp"

namespace Cimmino::driver {

using detail::Json;

Json reportHeading(const std::string& command);

/// What every report says of a problem, around what its solver has reported.
Json commonReport(const std::string& command, const Problem& problem, const Json& ofSolver);

/// On the root, if a path is given.
void writeReport(const detail::Team& team, const std::string& path, const Json& report);

}  // namespace Cimmino::driver
