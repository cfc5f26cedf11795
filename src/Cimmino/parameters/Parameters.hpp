#pragma once

#include <Teuchos_ParameterList.hpp>

#include "Cimmino/core/Structure.hpp"
#include "Cimmino/platform/ParameterPath.hpp"
#include "Cimmino/strategies/Strategies.hpp"

namespace Cimmino::detail {

/// The sublist in which MueLu takes what an application knows. It holds objects, and no parameters.
constexpr const char* userData = "user data";
/// Its "Coordinates", "Nullspace" and "D0". MueLu's other entries may stand there too.
Structure structureIn(const Teuchos::ParameterList& parameters);

/// Checks every name and value. Numbers may come as any numeric type or as text, and choices in any case.
SolverOptions parseOptions(const Teuchos::ParameterList& list,
                           const Strategies& strategies = allStrategies());
inline void checkParameters(const Teuchos::ParameterList& list) { parseOptions(list); }

/// Every parameter, with its documentation.
Teuchos::ParameterList toParameterList(SolverOptions settings);

/// What becomes outdated by going from the `given` options, which led to those `used`, to the `wanted` ones.
Redo outdatedBy(SolverOptions wanted, SolverOptions given, SolverOptions used);

}  // namespace Cimmino::detail
