#pragma once

namespace Cimmino {

/// After this, `Trilinos::Details::getLinearSolver<MultiVector, Operator, double>("Cimmino", "Block
/// Cimmino")` gives the solver. Its `solve` starts from zero and, having no way to return a status, throws
/// `Error` unless it converges.
void registerLinearSolverFactory();

}  // namespace Cimmino
