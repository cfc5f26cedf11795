#include "Cimmino/io/Formats.hpp"

#include "Cimmino/io/Archive.hpp"

namespace Cimmino::detail {

namespace {

/// Without a matrix, if the content is in none of the binary formats.
Readers binaryReaders(const Source& content, Role role) {
  const std::string start = head(content, 128);
  const auto has = [&](std::size_t at, std::string_view magic) {
    return start.size() > at && start.compare(at, magic.size(), magic) == 0;
  };
  if (has(0, "\x93NUMPY") || has(0, "PK\3\4")) return readNumpy(content, role);
  if (has(0, "MATLAB") && (has(126, "IM") || has(126, "MI"))) return readMatlab(content, role);
  const std::string_view petsc("\0\0\0\0\0\x12\x7b", 7);
  return has(0, petsc) || has(0, petsc.substr(4)) ? readPetsc(content, role) : Readers();
}

Readers textReaders(const Source& source, bool wantRightHandSide) {
  if (isMatrixMarket(source)) return {source.name, readMatrixMarket(source), nullptr};
  if (isHarwellBoeing(source))
    return {source.name, readHarwellBoeing(source),
            wantRightHandSide ? readHarwellBoeingRightHandSide(source) : nullptr};
  if (ReaderPointer triplets = readTriplets(source)) return {source.name, std::move(triplets), nullptr};
  Lines(source).fail(head(source, 1).empty()
                         ? "the file is empty"
                         : "no %%MatrixMarket banner, and no Harwell-Boeing or Rutherford-Boeing header; nor "
                           "is it a file of SciPy, MATLAB or PETSc, or lines of row, column and value");
}

}  // namespace

ReaderPointer vectorReader(const Source& file, Id rows, Role role) {
  if (ReaderPointer binary = binaryReaders(unzipped(file), role).matrix) return binary;
  const Source source = decoded(unzipped(file));
  if (isMatrixMarket(source)) return readMatrixMarket(source);
  return isHarwellBoeing(source) ? readHarwellBoeing(source) : readPlainColumns(source, rows);
}

ReaderPointer partitionReader(const Source& file, Id rows) {
  return readBlockNumbers(decoded(unzipped(file)), rows);
}

Readers openReaders(const Source& file, bool wantRightHandSide) {
  const Source content = unzipped(file);
  Readers readers = binaryReaders(content, Role::Matrix);
  const std::optional<ArchiveMembers> members = readers.matrix ? std::nullopt : archiveMembers(content);
  if (!readers.matrix) readers = textReaders(decoded(members ? members->matrix : content), wantRightHandSide);
  if (!wantRightHandSide) readers.rightHandSide.reset();

  const EntryReader& matrix = *readers.matrix;
  if (matrix.rows() == 0) matrix.place().fail("the matrix has no rows");
  if (matrix.columns() == 0) matrix.place().fail("the matrix has no columns");
  // A small matrix is read, so that its empty row can be named. Only a square one must have none.
  constexpr Id smallMatrix = 100'000;
  const bool isSquare = matrix.rows() == matrix.columns();
  if (std::max(matrix.rows(), matrix.columns()) > (isSquare ? 2 : 100) * matrix.stored() + smallMatrix) {
    matrix.place().fail(
        "the header declares ",
        isSquare ? text(matrix.rows(), " rows") : text(matrix.rows(), " x ", matrix.columns()), " but only ",
        matrix.stored(), " entries, so ",
        isSquare ? "rows are empty and the matrix is singular" : "nearly all is empty");
  }
  if (wantRightHandSide && members && members->rightHandSide) {
    readers.rightHandSide = vectorReader(*members->rightHandSide, matrix.rows());
  }
  return readers;
}

}  // namespace Cimmino::detail
