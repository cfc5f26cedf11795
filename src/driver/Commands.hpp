#pragma once

#include <Teuchos_ParameterList.hpp>

#include "Cimmino/parallel/Team.hpp"
#include "driver/CommandLine.hpp"

namespace Cimmino::driver {

using detail::Team;

enum ExitStatus { Success = 0, NotConverged = 1, BadInput = 2, OtherFailure = 3 };

/// The parameter file, overlaid by the flags, and checked. Collective.
Teuchos::ParameterList parametersOf(const Team& team, const Request& request);

/// Each is collective, and runs inside `Team::together`.
ExitStatus solveCommand(const Team& team, const Request& request);
ExitStatus planCommand(const Team& team, const Request& request);
ExitStatus partitionCommand(const Team& team, const Request& request);
ExitStatus spectrumCommand(const Team& team, const Request& request);
ExitStatus compareCommand(const Team& team, const Request& request);

}  // namespace Cimmino::driver
