#pragma once

#include <Teuchos_ParameterList.hpp>

#include "Cimmino/parallel/Team.hpp"
#include "driver/CommandLine.hpp"

namespace Cimmino::driver {

/// The parameter file, overlaid by the flags, and checked. Collective.
Teuchos::ParameterList parametersOf(const detail::Team& team, const Request& request);

}  // namespace Cimmino::driver
