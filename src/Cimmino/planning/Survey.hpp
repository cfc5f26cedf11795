#pragma once

#include "Cimmino/planning/Facts.hpp"

namespace Cimmino::detail {

/// The facts about a scaled matrix. They keep the references, and measure collectively when first asked.
/// Those on singularity and subsystems are left to the caller. `levels` gives the search, or null where it
/// cannot be afforded.
Facts survey(const Matrix& scaled, const Scaling& scaling, Goal goal, bool pairs,
             const std::function<const MatrixLevels*(bool aligned)>& levels);

}  // namespace Cimmino::detail
