#include "Cimmino/io/Formats.hpp"

#include "Cimmino/io/Archive.hpp"

namespace Cimmino::detail {

ReaderPointer vectorReader(const Source& file, Id rows) {
  const Source source = decoded(unzipped(file));
  if (isMatrixMarket(source)) return readMatrixMarket(source);
  return isHarwellBoeing(source) ? readHarwellBoeing(source) : readPlainColumns(source, rows);
}

ReaderPointer partitionReader(const Source& file, Id rows) {
  return readBlockNumbers(decoded(unzipped(file)), rows);
}

Readers openReaders(const Source& file, bool wantRightHandSide) {
  const Source content = unzipped(file);
  const std::optional<ArchiveMembers> members = archiveMembers(content);
  const Source source = decoded(members ? members->matrix : content);
  Readers readers{source.name, nullptr, nullptr};
  if (isMatrixMarket(source)) {
    readers.matrix = readMatrixMarket(source);
  } else if (isHarwellBoeing(source)) {
    readers.matrix = readHarwellBoeing(source);
    if (wantRightHandSide) readers.rightHandSide = readHarwellBoeingRightHandSide(source);
  } else {
    Lines(source).fail(head(source, 1).empty()
                           ? "the file is empty"
                           : "no %%MatrixMarket banner, and no Harwell-Boeing or Rutherford-Boeing header");
  }

  const EntryReader& matrix = *readers.matrix;
  if (matrix.rows() != matrix.columns()) {
    matrix.place().fail("the matrix is ", matrix.rows(), " x ", matrix.columns(), ", which is not square");
  }
  if (matrix.rows() == 0) matrix.place().fail("the matrix has no rows");
  // A small matrix is read, so that its empty row can be named.
  constexpr Id smallMatrix = 100'000;
  if (matrix.rows() > 2 * matrix.stored() + smallMatrix) {
    matrix.place().fail("the header declares ", matrix.rows(), " rows but only ", matrix.stored(),
                        " entries, so rows are empty and the matrix is singular");
  }
  if (wantRightHandSide && members && members->rightHandSide) {
    readers.rightHandSide = vectorReader(*members->rightHandSide, matrix.rows());
  }
  return readers;
}

}  // namespace Cimmino::detail
