#include "Cimmino/io/Output.hpp"

#include <array>
#include <charconv>

#include "Cimmino/io/OutputFile.hpp"

namespace Cimmino::detail {
namespace {

template <class Number>
void put(std::vector<char>& out, Number number, char separator) {
  std::array<char, 32> digits{};
  out.insert(out.end(), digits.data(),
             std::to_chars(digits.data(), digits.data() + digits.size(), number).ptr);
  out.push_back(separator);
}

/// Writes a header, and then `format(pass, localRow, out)` for every row in order, `passes` times over.
template <class Format>
void writeRows(const std::string& path, const Layout& rows, const std::string& header, int passes,
               Format format) {
  constexpr Id pieceRows = 1 << 15;
  const Team& team = rows.team();
  std::optional<OutputFile> file;
  if (team.isRoot()) file.emplace(path).write(header);
  for (int pass = 0; pass < passes; ++pass) {
    for (Id first = 0; first < rows.global(); first += pieceRows) {
      std::vector<char> mine;
      const Id last = std::min(first + pieceRows, rows.first() + rows.local());
      for (Id row = std::max(first, rows.first()); row < last; ++row) format(pass, rows.localOf(row), mine);
      const std::vector<char> piece = team.gather(mine).items;
      if (file) file->write({piece.data(), piece.size()});
    }
  }
  if (file) file->commit();
}

std::string banner(const char* format, std::string comment) {
  for (char& c : comment) c = c >= 0 && c < ' ' ? ' ' : c;
  return text("%%MatrixMarket matrix ", format, " real general\n% ", comment, "\n");
}

}  // namespace

void writeVectors(const std::string& path, const Layout& rows, const Panel& vectors,
                  const std::string& comment) {
  const std::string header = text(banner("array", comment), rows.global(), " ", vectors.width(), "\n");
  writeRows(path, rows, header, vectors.width(),
            [&](int j, int i, auto& out) { put(out, vectors(i, j), '\n'); });
}

void writeMatrix(const std::string& path, const Matrix& matrix, const std::string& comment) {
  const std::string header = text(banner("coordinate", comment), matrix.rows().global(), " ",
                                  matrix.columns().global(), " ", matrix.globalEntries(), "\n");
  writeRows(path, matrix.rows(), header, 1, [&](int /*pass*/, int i, auto& out) {
    matrix.local().forRow(i, [&](int c, double value) {
      put(out, matrix.rows().first() + i + 1, ' ');
      put(out, matrix.columnId(c) + 1, ' ');
      put(out, value, '\n');
    });
  });
}

void writePartition(const std::string& path, const Layout& rows, const std::vector<int>& blockOfRow) {
  writeRows(path, rows, "", 1, [&](int /*pass*/, int i, auto& out) { put(out, blockOfRow[i], '\n'); });
}

}  // namespace Cimmino::detail
