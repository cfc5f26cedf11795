#pragma once

#include <memory>

#include "Cimmino/io/Lines.hpp"
#include "Cimmino/linalg/Matrix.hpp"

namespace Cimmino::detail {

enum class Symmetry { General, Symmetric, Skew, Hermitian };

/// One entry of a file, by global position.
struct FileEntry {
  Id row;
  Id column;
  double value;
  double imaginary = 0;
};

/// A file's entries, a bounded piece at a time. Whatever the header claims, it allocates nothing for that.
class EntryReader {
 public:
  EntryReader(const EntryReader&) = delete;
  EntryReader& operator=(const EntryReader&) = delete;
  virtual ~EntryReader() = default;

  /// Appends about `most` entries, zero-based and with their mirror images. False once the file is done.
  bool read(std::vector<FileEntry>& entries, std::size_t most);

  Id rows() const { return rows_; }
  Id columns() const { return columns_; }
  bool isComplex() const { return isComplex_; }
  /// The guesses that were made in reading, for the user.
  const std::vector<std::string>& notes() const { return notes_; }
  void addNote(std::string note) { notes_.push_back(std::move(note)); }
  /// The entries that the file stores.
  Id stored() const { return stored_; }
  /// Whether a symmetric file has had entries on both sides of the diagonal.
  bool hasBothTriangles() const { return below_ && above_; }
  /// For errors about the file at the place where reading stands.
  virtual const Place& place() const = 0;

 protected:
  EntryReader() = default;
  /// Refuses sizes that make no sense, or that the source is too short to hold.
  void declare(const Source& source, Id rows, Id columns, Id stored, Symmetry symmetry);
  /// Turns a one-based index into a zero-based one within the matrix.
  Id checkedIndex(Id index, bool isRow) const;
  Symmetry symmetry() const { return symmetry_; }

  bool isComplex_ = false;

 private:
  /// Stored entry number `done`.
  virtual FileEntry nextEntry(Id done) = 0;
  /// Refuses what follows the last entry, if anything should not.
  virtual void finish() = 0;

  std::vector<std::string> notes_;
  Id rows_ = 0;
  Id columns_ = 0;
  Id stored_ = 0;
  Id done_ = 0;
  Symmetry symmetry_ = Symmetry::General;
  bool below_ = false;
  bool above_ = false;
};

using ReaderPointer = std::unique_ptr<EntryReader>;

/// A matrix, and the right-hand sides that its file holds, or null.
struct Readers {
  std::string name;
  ReaderPointer matrix;
  ReaderPointer rightHandSide;
};

/// What vectors are wanted for.
enum class Role { RightHandSide, Guess };

/// These take decoded text.
bool isMatrixMarket(const Source& source);
ReaderPointer readMatrixMarket(const Source& source);

/// Lines of `row column value`. Null if the text is not of that kind.
ReaderPointer readTriplets(const Source& source);
/// Columns of numbers, which must have that many rows.
ReaderPointer readPlainColumns(const Source& source, Id rows);
/// A block number from 0 for each row, as the entries of one column.
ReaderPointer readBlockNumbers(const Source& source, Id rows);

}  // namespace Cimmino::detail
