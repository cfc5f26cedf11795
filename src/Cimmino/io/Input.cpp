#include "Cimmino/io/Input.hpp"

#include <cmath>
#include <filesystem>
#include <iomanip>

#include "Cimmino/io/Formats.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino::detail {
namespace {

/// Passes the root reader's entries to `take`, on the ranks that own their rows.
template <class Take>
void distribute(const Layout& rows, EntryReader* reader, bool transposed, Take take) {
  constexpr std::size_t pieceEntries = 1U << 16U;
  const Team& team = rows.team();
  std::vector<FileEntry> piece;
  for (bool more = true; more;) {
    piece.clear();
    more = reader != nullptr && reader->read(piece, pieceEntries);
    std::vector<std::vector<FileEntry>> outgoing(team.size());
    for (FileEntry entry : piece) {
      if (transposed) std::swap(entry.row, entry.column);
      if (rows.owns(entry.row)) {
        take(entry);
      } else {
        outgoing[rows.ownerOf(entry.row)].push_back(entry);
      }
    }
    for (const FileEntry& entry : team.route(std::move(outgoing)).items) take(entry);
    more = team.any(more);
  }
}

Vectors collectVectors(const Layout& rows, EntryReader* reader) {
  constexpr Id mostColumns = 10'000;
  const Team& team = rows.team();
  const Id n = rows.global();
  const bool oneRow = reader != nullptr && reader->rows() == 1 && reader->columns() == n && n > 1;
  const bool isEmpty =
      reader != nullptr && n == 0 && std::min(reader->rows(), reader->columns()) == 0;  // As MATLAB's [].
  if (reader != nullptr && !oneRow && !isEmpty) {
    if (reader->rows() != n) {
      reader->place().fail("wrong length: the file has ", reader->rows(), " rows, but the matrix has ", n);
    }
    if (reader->columns() < 1 || reader->columns() > mostColumns) {
      reader->place().fail("the file has ", reader->columns(), " columns; there may be 1 to ", mostColumns);
    }
  }
  Vectors vectors{Panel(rows.local(), static_cast<int>(team.max<Id>(
                                          reader == nullptr || oneRow || isEmpty ? 1 : reader->columns())))};
  if (team.any(reader != nullptr && reader->isComplex())) vectors.imaginary = vectors.real.copy();
  if (reader != nullptr) vectors.notes = reader->notes();
  distribute(rows, reader, oneRow, [&](const FileEntry& entry) {
    vectors.real(rows.localOf(entry.row), static_cast<int>(entry.column)) += entry.value;
    if (vectors.imaginary)
      (*vectors.imaginary)(rows.localOf(entry.row), static_cast<int>(entry.column)) += entry.imaginary;
  });
  return vectors;
}

/// The first row and the one after the last, if a file starts with them as hypre's do.
std::optional<std::pair<double, double>> rangeOfRows(const Source& source) {
  const std::string start = head(source, 200);
  std::string_view line = std::string_view(start).substr(0, start.find_first_of("\r\n"));
  std::vector<double> numbers;
  for (std::string_view word; !(word = takeWord(line)).empty();) {
    if (word.find_first_not_of("-0123456789") != std::string_view::npos) return std::nullopt;
    numbers.push_back(parseNumber(word).value_or(NAN));
  }
  if (numbers.size() != 2 && numbers.size() != 4) return std::nullopt;
  return std::pair(numbers[0], numbers[1] + 1);
}

/// The file, or the text of all its parts if hypre wrote it.
Source joinedParts(std::string path) {
  const std::string first = ".00000";
  std::error_code ignored;
  const auto exists = [&](const std::string& name) { return std::filesystem::exists(name, ignored); };
  if (!exists(path) && exists(path + first)) path += first;
  const std::string stem = path.substr(0, path.size() - std::min(path.size(), first.size()));
  const auto part = [&](int k) { return text(stem, '.', std::setfill('0'), std::setw(5), k); };
  if (path != part(0) || !exists(part(1))) return fileSource(path);
  const auto ofFirst = rangeOfRows(fileSource(path)), ofSecond = rangeOfRows(fileSource(part(1)));
  if (!ofFirst || !ofSecond || ofFirst->second != ofSecond->first) return fileSource(path);
  std::string all;
  int parts = 0;
  for (; exists(part(parts)); ++parts) {
    const Source source = fileSource(part(parts));
    if (const auto rows = rangeOfRows(source); !rows || rows->first != rows->second)
      all += contentOf(source) + '\n';
  }
  return memorySource(text(path, " to ", part(parts - 1)), std::move(all));
}

}  // namespace

Opener opening(const std::string& path) {
  return [path] {
    const auto [file, variable] = splitVariableName(path);
    Source source = joinedParts(file);
    source.variable = variable;
    return source;
  };
}

MatrixFile readMatrix(const Team& team, const Opener& open, bool wantRightHandSide, bool mirrors) {
  const Readers readers = team.isRoot() ? openReaders(open(), wantRightHandSide) : Readers();
  if (team.isRoot() && mirrors) readers.matrix->mirror();
  const Layout rows = Layout::even(team, team.max(team.isRoot() ? readers.matrix->rows() : 0));
  const Layout columns = Layout::even(team, team.max(team.isRoot() ? readers.matrix->columns() : 0));
  std::vector<Entry> entries, imaginary;
  distribute(rows, readers.matrix.get(), false, [&](const FileEntry& entry) {
    if (entry.value != 0) entries.push_back({entry.row, entry.column, entry.value});
    if (entry.imaginary != 0) imaginary.push_back({entry.row, entry.column, entry.imaginary});
  });
  const Id given = team.sum(static_cast<Id>(entries.size()));
  const Id givenImaginary = team.sum(static_cast<Id>(imaginary.size()));
  MatrixFile file{Matrix::fromEntries(rows, columns, std::move(entries))};
  Id duplicates = given - file.matrix.globalEntries();
  if (team.any(team.isRoot() && readers.matrix->isComplex())) {
    file.imaginary = Matrix::fromEntries(rows, columns, std::move(imaginary));
    duplicates = std::max(duplicates, givenImaginary - file.imaginary->globalEntries());
  }
  if (team.isRoot()) file.notes = readers.matrix->notes();
  if (team.isRoot() && duplicates > 0) {
    if (readers.matrix->hasBothTriangles()) {
      throw InputError(readers.name +
                       ": a symmetric file must store one triangle, but this has both; declare it general");
    }
    file.notes.push_back(text(readers.name, ": ", duplicates,
                              duplicates == 1 ? " duplicate entry was" : " duplicate entries were",
                              " summed"));
  }
  if (team.any(readers.rightHandSide != nullptr)) {
    file.rightHandSide = collectVectors(rows, readers.rightHandSide.get());
  }
  return file;
}

Vectors readVectors(const Layout& rows, const Opener& open, Role role) {
  return collectVectors(rows,
                        (rows.team().isRoot() ? vectorReader(open(), rows.global(), role) : nullptr).get());
}

std::vector<int> readPartition(const Layout& rows, const Opener& open) {
  const ReaderPointer reader = rows.team().isRoot() ? partitionReader(open(), rows.global()) : nullptr;
  std::vector<int> blockOfRow(rows.local());
  distribute(rows, reader.get(), false, [&](const FileEntry& entry) {
    blockOfRow[rows.localOf(entry.row)] = static_cast<int>(entry.value);
  });
  return blockOfRow;
}

}  // namespace Cimmino::detail
