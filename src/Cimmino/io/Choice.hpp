#pragma once

// Decides which of a file's arrays is meant, for all formats. A choice that the user did not make is told in
// the reader's note, and one that has no good reason is refused.

#include "Cimmino/io/Variable.hpp"

namespace Cimmino::detail {

/// The matrix and, if it is wanted, the `b` that is stored beside it.
Readers chooseSystem(const Source& file, const Variables& variables, bool wantRightHandSide);

/// A right-hand side or an initial guess, which should have that many rows.
ReaderPointer chooseVectors(const Source& file, const Variables& variables, Id rows, Role role);

}  // namespace Cimmino::detail
