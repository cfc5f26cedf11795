#pragma once

#include "../TestSystem.hpp"
#include "Cimmino/analysis/Report.hpp"

namespace Cimmino::detail {

/// Measured times over their forecasts, by name: of the plan that the list leads to, or on one rank, of
/// single steps.
Json compareForecasts(const TestSystem& system, const Teuchos::ParameterList& list, bool ofSteps);

}  // namespace Cimmino::detail
