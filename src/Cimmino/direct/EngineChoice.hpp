#pragma once

#include "Cimmino/direct/Engine.hpp"
#include "Cimmino/parallel/Team.hpp"

namespace Cimmino::detail {

/// The engine that the options name, or null if they name one of Amesos2's other solvers.
///
/// "Auto" takes the one with the least work for the matrix and the expected solves. If the band solver or
/// KLU2 then meets a tiny pivot, fills in or fails a test of its backward error, MUMPS takes over. So the
/// verdict on a singular matrix is always MUMPS's.
std::unique_ptr<Engine> makeEngine(const Team& group, Structure structure, const FactorOptions& options);

}  // namespace Cimmino::detail
