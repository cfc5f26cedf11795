#include "Cimmino/io/Formats.hpp"

#include "Cimmino/io/Archive.hpp"
#include "Cimmino/io/Variable.hpp"

namespace Cimmino::detail {
namespace {

/// The decoded text of a file that holds one array.
Source textOf(const Source& file) {
  if (!file.variable.empty())
    Place(file.name).fail("holds one array, which has no name; leave out ", cited(":" + file.variable));
  return decoded(unzipped(file));
}

ReaderPointer oneMatrix(const Source& source) {
  if (isMatrixMarket(source)) return readMatrixMarket(source);
  if (isHarwellBoeing(source)) return harwellBoeingVariables(source).front().open();
  if (ReaderPointer triplets = readTriplets(source)) return triplets;
  Lines(source).fail(
      head(source, 1).empty()
          ? "the file is empty"
          : "no %%MatrixMarket banner, and no Harwell-Boeing or Rutherford-Boeing header; nor "
            "is it a file of SciPy, MATLAB, Octave or PETSc, or lines of row, column and value");
}

/// The members of a SuiteSparse archive. A Harwell-Boeing matrix may bring its own right-hand side.
Variables membersAsVariables(const std::vector<ArchiveMember>& members) {
  const bool hasB =
      std::any_of(members.begin(), members.end(), [](const auto& m) { return m.conventionalName == "b"; });
  Variables variables;
  for (const ArchiveMember& member : members) {
    if (member.conventionalName == "A" && !hasB) {
      const Source source = decoded(member.source);
      if (!isMatrixMarket(source) && isHarwellBoeing(source)) {
        const Variables own = harwellBoeingVariables(source);
        variables.insert(variables.end(), own.begin() + 1, own.end());
      }
    }
    variables.push_back({member.name, [source = member.source] { return oneMatrix(decoded(source)); }});
    variables.back().conventionalName = member.conventionalName;
  }
  return variables;
}

/// The arrays of a file whose format can hold several; nothing for any other format.
std::optional<Variables> variablesOf(const Source& file) {
  const Source content = unzipped(file);
  const std::string start = head(content, 128);
  const auto has = [&](std::size_t at, std::string_view magic) {
    return start.size() > at && start.compare(at, magic.size(), magic) == 0;
  };
  const std::string_view petsc("\0\0\0\0\0\x12\x7b", 7);
  if (has(0, "\x93NUMPY") || has(0, "PK\3\4")) return numpyVariables(content);
  if (has(0, petsc) || has(0, petsc.substr(4))) return petscVariables(content);
  if (has(124, {"\0\2IM", 4}) || has(124, {"\2\0MI", 4})) return matlab73Variables(content);
  if (has(124, {"\0\1IM", 4}) || has(124, {"\1\0MI", 4}) || has(0, "MATLAB 5.0 MAT-file"))
    return matlab5Variables(content);
  if (isMatlab4(content)) return matlab4Variables(content);

  for (const auto& [magic, cause] :
       {std::pair{"Octave-1-", "is in Octave's binary format; save it with -v7 or -text"},
        {"\x89HDF\r\n", "is an HDF5 file but no MAT-file; save it as Matrix Market, .npz or .mat"},
        {"\xd0\xcf\x11\xe0", "is a spreadsheet; save it as CSV"},
        {"\x80\x04\x95", "holds pickled Python objects; save a sparse matrix with scipy.sparse.save_npz"},
        {"\x80\x05\x95", "holds pickled Python objects; save a sparse matrix with scipy.sparse.save_npz"},
        {"%%NVAMGBin",
         "is in AmgX's binary format; have AmgX write the matrix alone, with matrix_writer=matrixmarket"},
        {"RDX3\n", "holds R's objects; save a sparse matrix with Matrix::writeMM"}}) {
    if (has(0, magic)) Place(content.name).fail(cause);
  }
  if (const auto members = archiveMembers(content)) return membersAsVariables(*members);

  const Source plain = decoded(content);
  if (isMatrixMarket(plain)) return std::nullopt;
  if (isOctaveText(plain)) return octaveVariables(plain);
  if (isHarwellBoeing(plain)) return harwellBoeingVariables(plain);
  return std::nullopt;
}

}  // namespace

ReaderPointer vectorReader(const Source& file, Id rows, Role role) {
  if (const auto variables = variablesOf(file)) return chooseVectors(file, *variables, rows, role);
  const Source plain = textOf(file);
  return isMatrixMarket(plain) ? readMatrixMarket(plain) : readPlainColumns(plain, rows);
}

ReaderPointer partitionReader(const Source& file, Id rows) { return readBlockNumbers(textOf(file), rows); }

Readers openReaders(const Source& file, bool wantRightHandSide) {
  const std::optional<Variables> variables = variablesOf(file);
  Readers readers = variables ? chooseSystem(file, *variables, wantRightHandSide)
                              : Readers{file.name, oneMatrix(textOf(file)), nullptr};
  const EntryReader& matrix = *readers.matrix;
  if ((matrix.rows() == 0) != (matrix.columns() == 0))
    matrix.place().fail("the matrix has no ", matrix.rows() == 0 ? "rows" : "columns");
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
  return readers;
}

}  // namespace Cimmino::detail
