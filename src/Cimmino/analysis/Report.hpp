#pragma once

#include <nlohmann/json.hpp>

#include "Cimmino/Solver.hpp"

namespace Cimmino::detail {

using Json = nlohmann::ordered_json;

/// Every parameter as used, in nested objects.
Json parametersReport(Solver& solver);

/// What every report says of a solver's matrix, blocks and costs. `seconds` is the total. Collective.
/// `parameters` is its `parametersReport`, which a caller may have kept from an earlier report.
Json solverReport(Solver& solver, double seconds, Json parameters);

/// Adds what a factored solver, and its last solve, have to say.
void addFactors(Json& report, const Statistics& statistics);
void addResult(Json& report, Solver& solver, const Result& result, bool transposed);

Json toJson(const Statistics::Attempt& attempt);

}  // namespace Cimmino::detail
