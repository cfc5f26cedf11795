#pragma once

#include "Cimmino/inverse/Inverse.hpp"

namespace Cimmino::detail {

/// Block Jacobi for a square matrix. Each block of rows gets as many columns as it has rows, and `inner` is
/// made for that square part. The entries outside the parts are its `couplings`. If no such columns can be
/// found, its verdict is `Inaccurate`.
MakeInverse byBlocks(MakeBlocks makeBlocks, MakeInverse inner);

}  // namespace Cimmino::detail
