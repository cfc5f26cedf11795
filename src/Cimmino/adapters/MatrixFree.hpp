#pragma once

#include "Cimmino/Solver.hpp"

namespace Cimmino::detail {

/// Solves with an operator that has no entries, by Belos's flexible GMRES. Each step is preconditioned by a
/// rough solve with `approximation`, whose stopping test and iteration limit are those of the whole. Only the
/// operator's own residual declares convergence. The result has no estimate of the error. Collective.
Result solveMatrixFree(const Operator& a, Solver& approximation, MultiVector& x, const MultiVector& b,
                       Teuchos::ETransp mode);

}  // namespace Cimmino::detail
