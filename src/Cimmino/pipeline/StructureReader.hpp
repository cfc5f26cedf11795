#pragma once

#include "Cimmino/linalg/Hints.hpp"
#include "Cimmino/pipeline/Context.hpp"

namespace Cimmino::detail {

/// Copies what the context's structure and its matrix's own type tell. The null space is not yet tested, nor
/// orthonormal. Throws an `InputError` for a part that does not fit the matrix. Collective, as is the next.
Hints readStructure(const Context& context);

/// Keeps the null vectors that `B = Dr A Dc` annihilates, as an orthonormal basis. Returns how many it has
/// dropped because B does not.
int verifyNullSpace(const Matrix& b, const Scaling& scaling, Hints& hints);

}  // namespace Cimmino::detail
