#pragma once

#include "Cimmino/iteration/Cycle.hpp"

namespace Cimmino::detail {

/// A relaxation parameter that converges: at most 1, and safely below `2 / lambda_max(H)`.
double chooseRelaxation(Projector& projector);

/// Classical block Cimmino on a cycle: `D += omega sum_k B_k^+ (R - B D)_k`.
Stop runStationary(Projector& projector, Cycle& cycle, double omega);

/// That many sweeps from zero, for a row panel F; with none, the plain sum `sum_k B_k^+ F_k`.
Panel sweep(Projector& projector, const Panel& f, int sweeps, double omega);

}  // namespace Cimmino::detail
