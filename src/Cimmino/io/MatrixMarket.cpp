#include "Cimmino/io/EntryReader.hpp"

namespace Cimmino::detail {
namespace {

/// What follows "%%MatrixMarket" in the banner, in lower case. Blank lines and comments may come first.
std::optional<std::string> findBanner(Lines& lines) {
  constexpr std::string_view keyword = "matrixmarket";
  for (std::string_view line; lines.next(line);) {
    line = trimmed(line);
    if (line.empty()) continue;
    if (line[0] != '%') break;
    const std::string words =
        lowered(trimmed(line.substr(std::min(line.find_first_not_of('%'), line.size()))));
    if (words.rfind(keyword, 0) == 0) return words.substr(keyword.size());
  }
  return std::nullopt;
}

class MatrixMarketReader : public EntryReader {
 public:
  explicit MatrixMarketReader(const Source& source) : lines_(source) {
    const Symmetry symmetry = readBanner();
    const std::string start = lowered(head(source, 1000));
    isAmgx_ = start.find("%%amgx") != std::string::npos || start.find("%%nvamg") != std::string::npos;
    if (isAmgx_ && start.find(" base0") != std::string::npos)
      lines_.fail(
          "this file of AmgX numbers its rows from 0; add 1 to each index, and remove the word base0");
    std::string_view line;
    if (!lines_.nextData(line)) lines_.fail("the file ends before the line of sizes");
    const Id rows = lines_.integer(takeWord(line), "number of rows");
    std::string_view rest = line;  // A vector may leave out its one column.
    isVector_ = isVector_ && (takeWord(rest).empty() || (coordinate_ && takeWord(rest).empty()));
    const Id columns = isVector_ ? 1 : lines_.integer(takeWord(line), "number of columns");
    const Id entries = coordinate_ ? lines_.integer(takeWord(line), "number of entries") : 0;
    declare(lines_, {rows, columns, entries, complex_}, symmetry, source.mostBytes);
    requireEnd(line, "sizes");
    if (coordinate_) return;

    if (columns > 0 && rows > largestSize / columns) lines_.fail("the header's sizes are too large");
    const Id values = symmetry == Symmetry::General
                          ? rows * columns
                          : rows * (rows + (symmetry == Symmetry::Skew ? -1 : 1)) / 2;
    declare(lines_, {rows, columns, values, complex_}, symmetry, source.mostBytes);
    row_ = firstRowOf(0);
  }

  const Place& place() const override { return lines_; }

 private:
  Symmetry readBanner() {
    const std::string banner = findBanner(lines_).value_or("");
    std::string_view words = banner;
    const std::string_view object = takeWord(words);
    const std::string_view format = takeWord(words);
    const std::string_view field = takeWord(words);
    const std::string_view symmetry = takeWord(words);
    const auto require = [&](std::string_view word, std::initializer_list<std::string_view> known,
                             const char* expected) {
      if (std::count(known.begin(), known.end(), word) == 0) {
        lines_.fail("the banner has ", cited(word), " in place of ", expected);
      }
    };
    complex_ = field == "complex";
    isVector_ = object == "vector";
    require(object, {"matrix", "vector"}, "\"matrix\"");
    require(format, {"coordinate", "array"}, "coordinate or array");
    require(field, {"real", "double", "integer", "unsigned-integer", "complex", "pattern"},
            "real, integer, complex or pattern");
    require(symmetry, {"general", "symmetric", "skew-symmetric", "hermitian"},
            "general, symmetric, skew-symmetric or hermitian");
    coordinate_ = format == "coordinate";
    pattern_ = field == "pattern";
    if (pattern_ && !coordinate_) lines_.fail("an array cannot be a pattern");
    return symmetry == "general"          ? Symmetry::General
           : symmetry == "skew-symmetric" ? Symmetry::Skew
           : symmetry == "hermitian"      ? Symmetry::Hermitian
                                          : Symmetry::Symmetric;
  }

  Id firstRowOf(Id column) const {
    return symmetry() == Symmetry::General ? 0 : symmetry() == Symmetry::Skew ? column + 1 : column;
  }

  void requireEnd(std::string_view rest, const char* what) const {
    const std::string_view word = takeWord(rest);
    if (!word.empty() && word[0] != '%' && word[0] != '#') {
      lines_.fail("unexpected ", cited(word), " after the ", what);
    }
  }

  FileEntry nextEntry(Id done) override {
    std::string_view line;
    if (!lines_.nextData(line)) {
      lines_.fail("the file ends after ", done, " entries, fewer than the ", stored(), " that it declares");
    }
    FileEntry entry{row_, column_, 1};
    if (coordinate_) {
      entry.row = checkedIndex(lines_.integer(takeWord(line), "row index"), true);
      entry.column = isVector_ ? 0 : checkedIndex(lines_.integer(takeWord(line), "column index"), false);
    } else if (++row_ == rows()) {
      row_ = firstRowOf(++column_);
    }
    if (!pattern_) entry.value = lines_.real(takeWord(line));
    if (complex_) entry.imaginary = lines_.real(takeWord(line));
    requireEnd(line, "entry");
    return entry;
  }

  void finish() override {
    std::string_view line;
    if (!lines_.nextData(line)) return;
    if (isAmgx_) {
      lines_.fail(
          "this file of AmgX has a diagonal, a right-hand side or a solution from this line on; write the "
          "diagonal among the entries, and move the vectors to files of their own, for --rhs and --x0");
    }
    lines_.fail("the file has more entries than the ", stored(), " that it declares");
  }

  Lines lines_;
  bool coordinate_ = true;
  bool pattern_ = false;
  bool complex_ = false;
  bool isVector_ = false;
  bool isAmgx_ = false;
  Id row_ = 0;  ///< With the next, the position of an array's next value.
  Id column_ = 0;
};

}  // namespace

bool isMatrixMarket(const Source& source) {
  Lines lines(source);
  return findBanner(lines).has_value();
}

ReaderPointer readMatrixMarket(const Source& source) { return std::make_unique<MatrixMarketReader>(source); }

}  // namespace Cimmino::detail
