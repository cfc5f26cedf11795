#pragma once

#include "Cimmino/inverse/Inverse.hpp"
#include "Cimmino/scaling/Scaling.hpp"

namespace Cimmino::detail {

/// The inverse of `Dr' A^T Dc'` by `lender`, which is a transposable inverse of `Dr A Dc` that is set up
/// already. `verdict` is how that ended. The references must outlive every use.
MakeInverse transposeOf(Inverse& lender, const Verdict& verdict, const Scaling& ofLender, const Scaling& own);

}  // namespace Cimmino::detail
