#pragma once

#include <memory>
#include <string>
#include <vector>

#include "Cimmino/io/EntryReader.hpp"

namespace Cimmino::detail {

using Bytes = std::shared_ptr<const std::string>;

/// Numbers of one type, in a stretch of a file that is held in memory.
struct BinaryArray {
  Bytes bytes;
  std::size_t first = 0;
  char kind = 'f';  ///< As NumPy names them: f, c, i, u or b.
  int itemBytes = 8;
  bool bigEndian = false;
  std::vector<Id> shape = {};
  bool byColumns = false;
  std::shared_ptr<const BinaryArray> imaginary = {};  ///< Where the imaginary parts are stored apart.

  /// Refuses a type that is not known, and a shape that the bytes do not cover.
  void check(const Place& place) const;
  Id size() const;
  bool isComplex() const { return kind == 'c' || imaginary; }
  std::size_t end() const { return first + static_cast<std::size_t>(size()) * itemBytes; }

  /// Part 1 is the imaginary one.
  double real(Id k, int part = 0) const;
  /// -1 where the item is no count or index.
  Id index(Id k) const;
  FileEntry entry(Id row, Id column, Id k) const {
    return {row, column, real(k), imaginary ? imaginary->real(k) : kind == 'c' ? real(k, 1) : 0};
  }
};

/// A vector or a dense matrix.
ReaderPointer denseReader(const Place& place, const BinaryArray& values);

/// Compressed rows, or columns if `byColumns`. With values of three dimensions, each item is a dense block.
ReaderPointer compressedReader(const Place& place, Id rows, Id columns, std::vector<Id> start,
                               const BinaryArray& index, const BinaryArray& values, bool byColumns);

/// All the items, as indices.
std::vector<Id> indicesOf(const BinaryArray& array);

}  // namespace Cimmino::detail
