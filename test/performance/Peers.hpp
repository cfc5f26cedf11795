#pragma once

#include "../TestSystem.hpp"

namespace Cimmino::detail {

/// Solves with "mumps" (Amesos2's stock adapter), "mumps-metis" (MUMPS given a METIS order), or "RILUK" or
/// "ILUT" (GMRES under additive Schwarz). Returns the iterations.
int solveWithPeer(const std::string& peer, const TestSystem& system);

}  // namespace Cimmino::detail
