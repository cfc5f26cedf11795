#pragma once

#include <memory>

#include "Cimmino/core/Matrix.hpp"
#include "Cimmino/io/Lines.hpp"

namespace Cimmino::detail {

enum class Symmetry { General, Symmetric, Skew };

/// A file's entries, a bounded piece at a time. Whatever the header claims, it allocates nothing for that.
class EntryReader {
 public:
  EntryReader(const EntryReader&) = delete;
  EntryReader& operator=(const EntryReader&) = delete;
  virtual ~EntryReader() = default;

  /// Appends about `most` entries, zero-based and with their mirror images. False once the file is done.
  bool read(std::vector<Entry>& entries, std::size_t most);

  Id rows() const { return rows_; }
  Id columns() const { return columns_; }
  /// The entries that the file stores.
  Id stored() const { return stored_; }
  /// Whether a symmetric file has had entries on both sides of the diagonal.
  bool hasBothTriangles() const { return below_ && above_; }
  /// For errors about the file at the place where reading stands.
  virtual const Lines& place() const = 0;

 protected:
  EntryReader() = default;
  /// Refuses sizes that make no sense, or that the source is too short to hold.
  void declare(const Source& source, Id rows, Id columns, Id stored, Symmetry symmetry);
  /// Turns a one-based index into a zero-based one within the matrix.
  Id checkedIndex(Id index, bool isRow) const;
  Symmetry symmetry() const { return symmetry_; }

 private:
  /// Stored entry number `done`.
  virtual Entry nextEntry(Id done) = 0;
  /// Refuses what follows the last entry, if anything should not.
  virtual void finish() = 0;

  Id rows_ = 0;
  Id columns_ = 0;
  Id stored_ = 0;
  Id done_ = 0;
  Symmetry symmetry_ = Symmetry::General;
  bool below_ = false;
  bool above_ = false;
};

using ReaderPointer = std::unique_ptr<EntryReader>;

/// Each takes decoded text.
bool isMatrixMarket(const Source& source);
ReaderPointer readMatrixMarket(const Source& source);

bool isHarwellBoeing(const Source& source);
ReaderPointer readHarwellBoeing(const Source& source);
/// Null if the file has no right-hand side.
ReaderPointer readHarwellBoeingRightHandSide(const Source& source);

/// Columns of numbers, which must have that many rows.
ReaderPointer readPlainColumns(const Source& source, Id rows);
/// A block number from 0 for each row, as the entries of one column.
ReaderPointer readBlockNumbers(const Source& source, Id rows);

}  // namespace Cimmino::detail
