#pragma once

#include "Cimmino/parallel/Team.hpp"
#include "driver/CommandLine.hpp"
#include "driver/GivenParameters.hpp"

namespace Cimmino::driver {

using detail::Team;

enum ExitStatus { Success = 0, NotConverged = 1, BadInput = 2, OtherFailure = 3 };

/// Each is collective, and runs inside `Team::together`.
ExitStatus solveCommand(const Team& team, const Request& request);
ExitStatus planCommand(const Team& team, const Request& request);
ExitStatus partitionCommand(const Team& team, const Request& request);
ExitStatus spectrumCommand(const Team& team, const Request& request);
ExitStatus compareCommand(const Team& team, const Request& request);

}  // namespace Cimmino::driver
