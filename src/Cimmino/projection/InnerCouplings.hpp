#pragma once

#include "Cimmino/linalg/Csr.hpp"

namespace Cimmino::detail {

/// For each entry of a square matrix, whether it is below `weak` and joins parts that the other entries keep
/// far apart. Such entries are couplings that happen to lie inside a block, and they fill in its factors.
///
/// A subsystem's own weak entries are not among them, as they may be what makes it regular: they join
/// neighbours, or tie a small piece to the rest.
std::vector<bool> findInnerCouplings(const Csr& square, double weak);

}  // namespace Cimmino::detail
