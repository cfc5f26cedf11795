#pragma once

#include <functional>
#include <memory>

#include "Cimmino/io/Lines.hpp"
#include "Cimmino/linalg/Matrix.hpp"

namespace Cimmino::detail {

/// The most rows, columns or entries that a file may declare.
constexpr Id largestSize = Id{1} << 48U;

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
  struct Shape {
    Id rows = 0;
    Id columns = 0;
    Id stored = 0;
    bool isComplex = false;
    bool isInferred = false;     ///< Whether the sizes are only those that the entries span.
    bool lacksSymmetry = false;  ///< Whether it has Matrix Market's sizes, and no word on its symmetry.
  };

  EntryReader(const EntryReader&) = delete;
  EntryReader& operator=(const EntryReader&) = delete;
  virtual ~EntryReader() = default;

  /// Appends about `most` entries, zero-based and with their mirror images. False once the file is done.
  bool read(std::vector<FileEntry>& entries, std::size_t most);

  Id rows() const { return shape_.rows; }
  Id columns() const { return shape_.columns; }
  bool isComplex() const { return shape_.isComplex; }
  /// The guesses that were made in reading, for the user.
  const std::vector<std::string>& notes() const { return notes_; }
  void addNote(std::string note) { notes_.push_back(std::move(note)); }
  /// The entries that the file stores.
  Id stored() const { return shape_.stored; }
  /// Takes the file to hold one triangle of a symmetric matrix, unless it declares a symmetry itself.
  void mirror();
  /// Whether a symmetric file has had entries on both sides of the diagonal.
  bool hasBothTriangles() const { return symmetry_ != Symmetry::General && below_ && above_; }
  /// For errors about the file at the place where reading stands.
  virtual const Place& place() const = 0;

 protected:
  EntryReader() = default;
  /// Refuses sizes that make no sense, or that a file of `mostBytes` is too short to hold.
  void declare(const Place& header, const Shape& shape, Symmetry symmetry, double mostBytes);
  /// Turns a one-based index into a zero-based one within the matrix.
  Id checkedIndex(Id index, bool isRow) const;
  Symmetry symmetry() const { return symmetry_; }

 private:
  /// Stored entry number `done`.
  virtual FileEntry nextEntry(Id done) = 0;
  /// Refuses what follows the last entry, if anything should not.
  virtual void finish() {}

  /// Tells of a lone triangle that was not mirrored.
  void noteTriangle();

  std::vector<std::string> notes_;
  Shape shape_;
  Id done_ = 0;
  Symmetry symmetry_ = Symmetry::General;
  bool mirrors_ = false;
  bool below_ = false;
  bool above_ = false;
};

using ReaderPointer = std::unique_ptr<EntryReader>;

/// The entries of a file that is held in memory. They are checked here, so a format has only to find them.
/// `next` is called for 0, 1, 2, ... in turn. Its positions count from 0.
ReaderPointer heldEntries(const std::string& name, EntryReader::Shape shape,
                          std::function<FileEntry(Id)> next);

/// A matrix, and the right-hand sides that its file holds, or null.
struct Readers {
  std::string name;
  ReaderPointer matrix;
  ReaderPointer rightHandSide;
};

/// What vectors are wanted for.
enum class Role { RightHandSide, Guess, Structure };

/// These take decoded text.
bool isMatrixMarket(const Source& source);
ReaderPointer readMatrixMarket(const Source& source);

/// Lines of `row column value`, which may be hypre's. Null if the text is not of that kind.
ReaderPointer readTriplets(const Source& source);
/// Columns of numbers, which must have that many rows.
ReaderPointer readPlainColumns(const Source& source, Id rows);
/// A block number from 0 for each row, as the entries of one column.
ReaderPointer readBlockNumbers(const Source& source, Id rows);

}  // namespace Cimmino::detail
