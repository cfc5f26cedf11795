#include "Cimmino/io/Output.hpp"

#include <array>
#include <charconv>
#include <complex>
#include <filesystem>
#include <map>

#include "Cimmino/io/OutputFile.hpp"
#include "Cimmino/platform/Text.hpp"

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

std::string banner(const char* format, bool isComplex, std::string comment) {
  for (char& c : comment) c = c >= 0 && c < ' ' ? ' ' : c;
  return text("%%MatrixMarket matrix ", format, isComplex ? " complex" : " real", " general\n% ", comment,
              "\n");
}

void writeNumpy(const std::string& path, const Layout& rows, const Vectors& x) {
  const int width = x.real.width();
  std::string header = text("{'descr': '", __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? '>' : '<',
                            x.imaginary ? "c16" : "f8", "', 'fortran_order': False, 'shape': (",
                            rows.global(), ",", width > 1 ? text(" ", width) : "", "), }");
  header.resize(117, ' ');  // With the line end and the ten bytes before it, a multiple of 64.
  writeRows(path, rows, text("\x93NUMPY\1", '\0', char{118}, '\0', header, "\n"), 1,
            [&](int /*pass*/, int i, auto& out) {
              for (int j = 0; j < width; ++j) {
                const std::array parts{x.real(i, j), x.imaginary ? (*x.imaginary)(i, j) : 0};
                const auto* bytes = reinterpret_cast<const char*>(parts.data());
                out.insert(out.end(), bytes, bytes + (x.imaginary ? 2 : 1) * sizeof(double));
              }
            });
}

std::vector<double> gatherByColumns(const Team& team, const Panel& x) {
  std::vector<double> all, mine(x.rows());
  for (int j = 0; j < x.width(); ++j) {
    for (int i = 0; i < x.rows(); ++i) mine[i] = x(i, j);
    const std::vector<double> column = team.gather(mine).items;
    all.insert(all.end(), column.begin(), column.end());
  }
  return all;
}

void writeMatlab(const std::string& path, const Layout& rows, const Vectors& x) {
  std::vector<double> real = gatherByColumns(rows.team(), x.real);
  std::vector<double> imaginary =
      x.imaginary ? gatherByColumns(rows.team(), *x.imaginary) : std::vector<double>();
  if (!rows.team().isRoot()) return;
  OutputFile file(path);
  file.write(matlabFile(rows.global(), x.real.width(), std::move(real), std::move(imaginary)));
  file.commit();
}

}  // namespace

void writeVectors(const std::string& path, const Layout& rows, const Vectors& vectors,
                  const std::string& comment) {
  std::filesystem::path name = lowered(path);
  if (name.extension() == ".gz") name = name.stem();
  if (name.extension() == ".npy") return writeNumpy(path, rows, vectors);
  if (name.extension() == ".mat") return writeMatlab(path, rows, vectors);
  const std::optional<Panel>& imaginary = vectors.imaginary;
  const std::string header =
      text(banner("array", imaginary.has_value(), comment), rows.global(), " ", vectors.real.width(), "\n");
  writeRows(path, rows, header, vectors.real.width(), [&](int j, int i, auto& out) {
    put(out, vectors.real(i, j), imaginary ? ' ' : '\n');
    if (imaginary) put(out, (*imaginary)(i, j), '\n');
  });
}

void writeMatrix(const std::string& path, const MatrixFile& file, const std::string& comment) {
  const Matrix& a = file.matrix;
  const auto rowOf = [&](int i) {
    std::map<Id, std::complex<double>> row;
    a.local().forRow(i, [&](int c, double value) { row[a.columnId(c)].real(value); });
    if (file.imaginary)
      file.imaginary->local().forRow(
          i, [&](int c, double value) { row[file.imaginary->columnId(c)].imag(value); });
    return row;
  };
  Id entries = 0;
  for (int i = 0; i < a.rows().local(); ++i)
    entries += static_cast<Id>(file.imaginary ? rowOf(i).size() : a.local().length(i));
  const std::string header =
      text(banner("coordinate", file.imaginary.has_value(), comment), a.rows().global(), " ",
           a.columns().global(), " ", a.team().sum(entries), "\n");
  writeRows(path, a.rows(), header, 1, [&](int /*pass*/, int i, auto& out) {
    for (const auto& [column, value] : rowOf(i)) {
      put(out, a.rows().first() + i + 1, ' ');
      put(out, column + 1, ' ');
      put(out, value.real(), file.imaginary ? ' ' : '\n');
      if (file.imaginary) put(out, value.imag(), '\n');
    }
  });
}

void writePartition(const std::string& path, const Layout& rows, const std::vector<int>& blockOfRow) {
  writeRows(path, rows, "", 1, [&](int /*pass*/, int i, auto& out) { put(out, blockOfRow[i], '\n'); });
}

}  // namespace Cimmino::detail
