// Harwell-Boeing files, and Rutherford-Boeing ones, which differ only in having no right-hand side.

#include "Cimmino/io/FortranFields.hpp"
#include "Cimmino/io/Variable.hpp"

namespace Cimmino::detail {
namespace {

/// Where the sections of one matrix in compressed columns lie.
struct Sections {
  Id rows = 0;
  Id columns = 0;
  Id entries = 0;
  Symmetry symmetry = Symmetry::General;
  bool dense = false;    ///< No pointers and no indices.
  bool pattern = false;  ///< No values.
  bool last = false;     ///< Nothing may follow.
  int parts = 1;         ///< 2 for complex values.
  FortranFormat pointers, indices, values;
  Id linesBefore = 0;

  Id beforeIndices() const { return linesBefore + (dense ? 0 : pointers.linesFor(columns + 1)); }
  Id beforeValues() const { return beforeIndices() + (dense ? 0 : indices.linesFor(entries)); }
  Id end() const { return beforeValues() + (pattern ? 0 : values.linesFor(parts * entries)); }
};

bool isType(std::string_view word) {
  const std::string type = lowered(word);
  return type.size() == 3 && std::string_view("rcpiq").find(type[0]) != std::string::npos &&
         std::string_view("suhzr").find(type[1]) != std::string::npos && (type[2] == 'a' || type[2] == 'e');
}

/// The header. The title may be blank, so it is found from the line with the matrix's type.
class Header {
 public:
  explicit Header(const Source& source) : lines(source) {
    for (std::string_view line; count(cards_) < 3 && lines.next(line);) {
      if (trimmed(line).empty()) continue;
      cards_.emplace_back(line);
      found = cards_.size() > 1 && isType(takeWord(line));
      if (found) break;
    }
  }

  /// The matrix, and its right-hand sides if there are any.
  std::vector<Sections> parse() {
    std::string_view counts = cards_.end()[-2];
    for (int skipped = 0; skipped < 4; ++skipped) takeWord(counts);
    const std::string_view last = takeWord(counts);
    const bool hasRightHandSide = !last.empty() && lines.integer(last, "number of right-hand-side lines") > 0;

    Sections matrix = parseType(cards_.back());
    const std::vector<std::string> formats = splitFormats(nextCard());
    const auto format = [&](std::size_t k) {
      if (k >= formats.size()) lines.fail("the header lacks a Fortran format");
      return FortranFormat::parse(formats[k], lines);
    };
    matrix.pointers = format(0);
    matrix.indices = format(1);
    if (!matrix.pattern) matrix.values = format(2);
    matrix.last = !hasRightHandSide;
    matrix.linesBefore = count(cards_) + (hasRightHandSide ? 1 : 0);
    if (!hasRightHandSide) return {matrix};

    Sections b;
    b.rows = matrix.rows;
    b.parts = matrix.parts;
    b.pointers = matrix.pointers;
    b.indices = matrix.indices;
    b.values = format(matrix.pattern && formats.size() == 3 ? 2 : 3);
    b.linesBefore = matrix.end();
    std::string_view card = nextCard();
    b.dense = lowered(trimmed(card))[0] == 'f';
    card.remove_prefix(std::min(card.find_first_of("0123456789"), card.size()));
    b.columns = size(takeWord(card), "number of right-hand sides");
    if (b.columns == 0) return {matrix};
    if (b.dense && b.rows > largestSize / b.columns) lines.fail("the header's sizes are too large");
    b.entries = b.dense ? b.rows * b.columns : size(takeWord(card), "number of right-hand-side entries");
    return {matrix, b};
  }

  Lines lines;
  bool found = false;

 private:
  Id size(std::string_view word, const char* what) const {
    const Id value = lines.integer(word, what);
    if (value < 0 || value > largestSize) lines.fail("the ", what, " is negative or too large");
    return value;
  }

  std::string_view nextCard() {
    std::string_view line;
    do {
      if (!lines.next(line)) lines.fail("the file ends inside its header");
    } while (trimmed(line).empty());
    return cards_.emplace_back(line);
  }

  Sections parseType(std::string_view card) const {
    const std::string type = lowered(takeWord(card));
    if (type[2] == 'e') lines.fail("the matrix is in elemental form; assemble it first");
    if (type[0] == 'q') lines.fail("the matrix's values are in another file, which is not supported");
    Sections matrix;
    matrix.pattern = type[0] == 'p';
    matrix.parts = type[0] == 'c' ? 2 : 1;
    matrix.symmetry = type[1] == 'z'   ? Symmetry::Skew
                      : type[1] == 'h' ? Symmetry::Hermitian
                      : type[1] == 's' ? Symmetry::Symmetric
                                       : Symmetry::General;
    matrix.rows = size(takeWord(card), "number of rows");
    matrix.columns = size(takeWord(card), "number of columns");
    matrix.entries = size(takeWord(card), "number of entries");
    return matrix;
  }

  static std::vector<std::string> splitFormats(std::string_view card) {
    std::vector<std::string> formats;
    int depth = 0;
    for (const char c : card) {
      if (c == '(' && depth++ == 0) formats.emplace_back();
      if (depth > 0) formats.back() += c;
      if (c == ')' && depth > 0) --depth;
    }
    return formats;
  }

  std::vector<std::string> cards_;
};

/// Reads the three sections side by side, each through a stream of its own, so that none is held whole.
class ColumnReader : public EntryReader {
 public:
  ColumnReader(const Source& source, const Sections& s, const Place& header)
      : sections_(s),
        pointers_(source, s.linesBefore, s.pointers, s.columns + 1, "column pointer"),
        indices_(source, s.beforeIndices(), s.indices, s.entries, "row index"),
        values_(source, s.beforeValues(), s.values, s.parts * s.entries, "value") {
    declare(header, {s.rows, s.columns, s.entries, s.parts == 2}, s.symmetry, source.mostBytes);
    if (!s.dense && (end_ = pointers_.nextInteger()) != 1) {
      pointers_.fail("the first column pointer is ", end_, ", not 1",
                     end_ == 0 ? "; the file looks zero-based" : "");
    }
  }

  const Place& place() const override { return column_ < 0 ? pointers_ : indices_; }

 private:
  void nextColumn() {
    if (++column_ >= columns()) {
      pointers_.fail("the column pointers cover fewer entries than the ", stored(), " declared");
    }
    const Id previous = std::exchange(end_, pointers_.nextInteger());
    if (end_ < previous || end_ > stored() + 1) {
      pointers_.fail("column pointer ", end_, " is out of order, or past the ", stored(),
                     " entries declared");
    }
  }

  FileEntry nextEntry(Id done) override {
    if (sections_.dense)
      return {done % rows(), done / rows(), values_.nextReal(), isComplex() ? values_.nextReal() : 0};
    while (done + 1 >= end_) nextColumn();
    const Id row = checkedIndex(indices_.nextInteger(), true);
    return {row, column_, sections_.pattern ? 1 : values_.nextReal(), isComplex() ? values_.nextReal() : 0};
  }

  void finish() override {
    while (!sections_.dense && column_ + 1 < columns()) nextColumn();
    Lines& lines = stored() == 0 ? pointers_ : sections_.pattern ? indices_ : values_;
    for (std::string_view line; lines.nextData(line);) {  // To the end, where a gzip stream has its checksum.
      if (sections_.last) lines.fail("the file has more entries than the ", stored(), " that it declares");
    }
  }

  Sections sections_;
  FortranFields pointers_, indices_, values_;
  Id column_ = -1;
  Id end_ = 0;  ///< The one-based pointer past the present column.
};

}  // namespace

bool isHarwellBoeing(const Source& source) { return Header(source).found; }

Variables harwellBoeingVariables(const Source& source) {
  Header header(source);
  if (!header.found) header.lines.fail("the header has no matrix type, such as RUA");
  Variables variables;
  for (const Sections& part : header.parse()) {
    const auto open = [source, part, place = Place(header.lines)] {
      return std::make_unique<ColumnReader>(source, part, place);
    };
    variables.push_back({variables.empty() ? "A" : "b", open, part.rows, part.columns, !part.dense});
  }
  return variables;
}

}  // namespace Cimmino::detail
