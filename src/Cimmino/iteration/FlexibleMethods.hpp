#pragma once

#include "Cimmino/iteration/IterationOptions.hpp"

namespace Cimmino::detail {

/// For one column of B's own system, preconditioned by a `MultigridInverse`. The first needs a symmetric
/// matrix.
extern const NamedMethod flexibleCgMethod;
extern const NamedMethod gcrMethod;

}  // namespace Cimmino::detail
