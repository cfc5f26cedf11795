#pragma once

// Recognizes files by their content.

#include "Cimmino/io/EntryReader.hpp"

namespace Cimmino::detail {

struct Readers {
  std::string name;
  ReaderPointer matrix;         ///< Of a square matrix.
  ReaderPointer rightHandSide;  ///< Null unless one was wanted, and the file has one.
};

Readers openReaders(const Source& file, bool wantRightHandSide);

/// `rows` is the length that plain columns must have.
ReaderPointer vectorReader(const Source& file, Id rows);
ReaderPointer partitionReader(const Source& file, Id rows);

}  // namespace Cimmino::detail
