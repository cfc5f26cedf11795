#pragma once

// Recognizes files by their content.

#include "Cimmino/io/EntryReader.hpp"

namespace Cimmino::detail {

/// The right-hand side is null unless it is wanted.
Readers openReaders(const Source& file, bool wantRightHandSide);

/// `rows` is the length that plain columns must have.
ReaderPointer vectorReader(const Source& file, Id rows, Role role = Role::RightHandSide);
ReaderPointer partitionReader(const Source& file, Id rows);

}  // namespace Cimmino::detail
