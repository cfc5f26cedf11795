#include "Cimmino/io/Table.hpp"

#include <cmath>

#include "Cimmino/io/Titles.hpp"

namespace Cimmino::detail {
namespace {

constexpr std::size_t none = std::string_view::npos;

bool isDigit(std::string_view line, std::size_t k) {
  return k < line.size() && line[k] >= '0' && line[k] <= '9';
}
bool isDigits(std::string_view word) { return word.find_first_not_of("0123456789") == none; }
bool isCommaBetweenDigits(std::string_view line, std::size_t k) {
  return line[k] == ',' && isDigit(line, k - 1) && isDigit(line, k + 1);
}

/// Whether the commas of a line could all be decimal ones: each between digits, one to a word, and no point.
bool mayHaveDecimalCommas(std::string_view line) {
  for (std::size_t k = line.find(','); k != none; k = line.find(',', k + 1)) {
    if (!isCommaBetweenDigits(line, k) || line.find(',', k + 1) < line.find_first_of(" \t;\"", k))
      return false;
  }
  return line.find('.') == none;
}

/// Whether text that starts with `#` is no comment, but an error value such as `#N/A` or `#DIV/0!`, or the
/// `####` of a column that was too narrow.
bool startsWithErrorValue(std::string_view rest) {
  const std::string_view cell = rest.substr(0, rest.find_first_of(" \t,;\""));
  if (cell.find_first_not_of('#') == none)
    return cell.size() > 1 && rest.find_first_of(",;") == cell.size() && isDigit(rest, cell.size() + 1);
  if (cell.size() < 3 || cell.find_first_of("abcdefghijklmnopqrstuvwxyz") != none) return false;
  return cell.back() == '!' || cell.back() == '?' || cell.substr(0, 3) == "#N/" || cell == "#NV" ||
         cell == "#NA";
}

std::string_view withoutComment(const Place& place, std::string_view line) {
  const std::size_t at = line.find_first_of("#%!\x1a");
  if (at == none) return line;
  if (line[at] == '#' && startsWithErrorValue(line.substr(at))) {
    place.fail(cited(line.substr(at, line.find_first_of(" \t,;\"", at) - at)),
               " is a spreadsheet's error value; put a number in that cell");
  }
  // Neither 5% nor Windows's 1.#INF is a number with a comment.
  const bool isPercent = line[at] == '%' && isDigit(line, at - 1) &&
                         std::min(line.find_first_of(" \t,;\"", at), line.size()) == at + 1;
  const bool isInfinity = line[at] == '#' && at > 1 && line.substr(at - 2, 2) == "1.";
  return isPercent || isInfinity ? line : line.substr(0, at);
}

/// The parts between commas or semicolons, without their quotes.
void splitCells(std::string_view text, std::vector<std::string_view>& cells,
                std::string_view separators = ",;") {
  cells.clear();
  bool isQuoted = false;
  for (std::size_t k = 0, first = 0; k <= text.size(); ++k) {
    if (k < text.size() && text[k] == '"') isQuoted = !isQuoted;
    if (k < text.size() && (isQuoted || (text[k] != separators.front() && text[k] != separators.back())))
      continue;
    std::string_view cell = trimmed(text.substr(first, k - first));
    if (cell.size() > 1 && cell[0] == '"' && cell.find('"', 1) == cell.size() - 1)
      cell = trimmed(cell.substr(1, cell.size() - 2));
    cells.push_back(cell);
    first = k + 1;
  }
}

/// A line that is neither blank nor a comment.
struct Line {
  std::string_view text;
  /// Between commas or semicolons, without the empty ones at either end.
  std::vector<std::string_view> cells;
  std::size_t emptyBefore = 0;
  bool endsInEmptyCell = false;

  bool read(Lines& lines) {
    while (lines.next(text)) {
      text = withoutComment(lines, text);
      // PETSc's text viewer puts these among the values.
      const std::string_view start = trimmed(text);
      if (startsWith(start, "Vec Object") || startsWith(start, "type:") || startsWith(start, "Process ["))
        continue;
      if (start == "\"\"") lines.fail("the cell is empty; put a number in it");
      split();
      if (!cells.empty()) return true;
    }
    return false;
  }

  /// Appends the words of the cells from number `first` on.
  void appendWords(std::size_t first, std::vector<std::string_view>& words) const {
    const auto isSeparator = [](char c) { return isBlank(c) || c == '"'; };
    for (std::size_t k = first; k < cells.size(); ++k) {
      const char* end = cells[k].data() + cells[k].size();
      for (const char* at = cells[k].data(); (at = std::find_if_not(at, end, isSeparator)) != end;
           at += words.back().size())
        words.emplace_back(at, std::find_if(at, end, isSeparator) - at);
    }
  }

  /// The cells if there are separators, and else the words.
  std::vector<std::string> fields() const {
    std::vector<std::string_view> parts;
    if (text.find_first_of(",;") == none) appendWords(0, parts);
    std::vector<std::string> result;
    for (const std::string_view part : parts.empty() ? cells : parts) result.push_back(lowered(part));
    return result;
  }

 private:
  void split() {
    splitCells(text, cells);
    endsInEmptyCell = cells.back().empty() || text.back() == '\t';
    while (!cells.empty() && cells.back().empty()) cells.pop_back();
    const auto filled =
        std::find_if(cells.begin(), cells.end(), [](std::string_view cell) { return !cell.empty(); });
    emptyBefore = filled - cells.begin();
    cells.erase(cells.begin(), filled);
  }
};

constexpr int mostTitleLines = 10;

/// The number of lines at the top that are a title even though they hold a number, such as "Load case 2".
/// Such a line has no more numbers than words, and is told from a line with labels or remarks by the next
/// one.
int linesOfTitle(const Source& source) {
  Lines lines(source);
  Line line;
  int title = 0;
  bool isMixed = false;
  for (int above = 0; above <= mostTitleLines && line.read(lines); ++above) {
    const std::vector<std::string> fields = line.fields();
    const int values = static_cast<int>(std::count_if(fields.begin(), fields.end(), isValue));
    if (isMixed && (values == 0 || values == count(fields))) title = above;
    const bool namesColumns = values == 0 && (line.cells.size() + line.emptyBefore > 1 ||
                                              std::any_of(fields.begin(), fields.end(), namesRow));
    if (2 * values > count(fields) || namesColumns) break;
    isMixed = values > 0;
  }
  return title;
}

/// Fills in the heading. Returns the number of lines above the numbers, or -1 if no numbers come.
int readHeading(const Source& source, Table& table) {
  const int title = linesOfTitle(source);
  Lines lines(source);
  Line line;
  std::size_t headingIndent = 0;
  for (int above = 0; above <= mostTitleLines && line.read(lines); ++above) {
    std::string heading(trimmed(line.text));
    if (startsWith(lowered(heading), "*cload") || startsWith(lowered(heading), "*user element")) {
      lines.fail("this file of Abaqus is by nodes and degrees of freedom; ", abaqusAdvice);
    }
    if (above < title) continue;
    std::vector<std::string> fields = line.fields();
    if (std::any_of(fields.begin(), fields.end(), isValue)) {
      // Under an empty corner cell, even numbers are titles.
      if (line.emptyBefore == 1 && line.read(lines) && line.emptyBefore == 0) {
        table.titles = std::move(fields);
        table.heading = std::move(heading);
        table.hasLabels = true;
        return above + 1;
      }
      // R's write.table has no corner cell, but quotes the labels.
      const bool isQuotedLabel =
          heading[0] == '"' && heading.back() != '"' && fields.size() == table.titles.size() + 1;
      table.hasLabels = above > 0 && (headingIndent == line.emptyBefore + 1 || isQuotedLabel);
      return above;
    }
    table.titles = std::move(fields);
    table.heading = std::move(heading);
    headingIndent = line.emptyBefore;
  }
  return -1;
}

/// The cells of the line of that number, if it is a comment.
std::vector<std::string> commentCells(const Source& source, Id number) {
  Lines lines(source);
  std::string_view text;
  while (lines.number() < number && lines.next(text)) {
  }
  text = trimmed(text);
  if (text.empty() || (text[0] != '#' && text[0] != '%')) return {};
  std::string words = lowered(text.substr(1));
  std::replace(words.begin(), words.end(), ',', ' ');
  std::vector<std::string> cells;
  for (std::string_view rest = words, word; !(word = takeWord(rest)).empty();) cells.emplace_back(word);
  return cells;
}

void refuseDecimalCommas(const Place& place, std::string_view line) {
  if (line.find_first_of(";\"") == none) return;
  const bool hasSemicolons = line.find(';') != none;
  bool isQuoted = false;
  for (std::size_t k = 0; k < line.size(); ++k) {
    isQuoted = isQuoted != (line[k] == '"');
    if ((isQuoted || hasSemicolons) && isCommaBetweenDigits(line, k))
      place.fail("write numbers with no decimal comma, and no mark between thousands");
  }
}

/// Picks the columns that the titles name, if those are not all, or are not in order.
class NamedCells {
 public:
  /// Reads the titles and the first row, and changes the table's titles to the picked ones.
  NamedCells(const Source& source, int above, bool ofMatrix, Table& table) {
    Lines lines(source);
    Line line;
    std::vector<std::string> titles;
    for (int k = 0; k <= above && line.read(lines); ++k) {
      if (k + 1 != above) continue;
      separator_ = line.text.substr(std::min(line.text.find_first_of(",;\t"), line.text.size()), 1);
      split(line.text);
      for (const std::string_view cell : cells_) titles.push_back(lowered(cell));
    }
    if (ofMatrix && above == 0) {
      titles = commentCells(source, lines.number() - 1);
      separator_ = line.text.find(',') != none ? "," : "";
    }
    split(line.text);
    width_ = titles.size();
    if (width_ < 2 || !fitsTitles()) return;
    std::vector<std::string> first(width_);
    std::transform(cells_.begin(), cells_.end(), first.begin(), lowered);
    columns_ = namedColumns(titles, first, ofMatrix);
    const std::size_t labels = !columns_.empty() && ofMatrix && table.hasLabels ? 1 : 0;
    if (columns_.size() + labels == titles.size() && std::is_sorted(columns_.begin(), columns_.end()))
      columns_.clear();
    if (columns_.empty()) return;
    table.titles.clear();
    for (const int j : columns_) {
      table.choice += (table.choice.empty() ? "" : ", ") + cited(titles[j]);
      table.titles.push_back(titles[j]);
    }
    table.heading = table.choice;
    table.hasLabels = false;
  }

  void keepIn(const Place& place, Line& line) {
    if (columns_.empty()) return;
    split(line.text);
    if (!fitsTitles()) {
      place.fail("the line has ", cells_.size(), " cells under ", width_,
                 " titles; write no decimal comma, and quote text that holds a separator");
    }
    kept_.clear();
    for (const int j : columns_) {
      const std::string_view cell = j < count(cells_) ? cells_[j] : "";
      kept_ += cell.find(',') != none ? text('"', cell, "\",") : text(cell, ',');
    }
    kept_.pop_back();
    line.text = kept_;
    splitCells(kept_, line.cells);
    line.emptyBefore = 0;
    line.endsInEmptyCell = false;
  }

 private:
  /// Between blanks, a missing cell would shift the others.
  bool fitsTitles() const { return separator_.empty() ? cells_.size() == width_ : cells_.size() <= width_; }

  void split(std::string_view text) {
    if (!separator_.empty()) return splitCells(text, cells_, separator_);
    splitCells(text, cells_, " \t");
    cells_.erase(std::remove(cells_.begin(), cells_.end(), ""), cells_.end());
  }

  std::string separator_;  ///< That of the titles, or empty for blanks.
  std::size_t width_ = 0;  ///< Their number.
  std::vector<int> columns_;
  std::vector<std::string_view> cells_;
  std::string kept_;
};

}  // namespace

Id Table::commonWidth() const {
  for (Id i = 1; i < length(); ++i) {
    if (width(i) != width(0))
      place(i).fail("the line has ", width(i), " numbers, and the first has ", width(0),
                    "; all lines must have as many");
  }
  return width(0);
}

Table readTable(const Source& source, bool ofMatrix) {
  Table table{source.name};
  int above = readHeading(source, table);
  if (above < 0) return table;

  Lines lines(source);
  NamedCells named(source, above, ofMatrix, table);
  std::vector<std::string_view> words;
  std::size_t indent = 0;
  Id firstComma = 0;
  bool commasMayBeDecimal = true;
  bool commasPartAllNumbers = true;
  for (Line line; line.read(lines);) {
    if (above-- > 0) continue;
    named.keepIn(lines, line);
    refuseDecimalCommas(lines, line.text);
    const bool isFirst = table.rows.empty();
    if (isFirst) indent = line.emptyBefore;
    const bool hasLabelCell = table.hasLabels && (line.cells.size() > 1 || line.endsInEmptyCell);
    words.assign(hasLabelCell ? 1 : 0, line.cells[0]);
    line.appendWords(words.size(), words);
    const bool lacksTitledCell = line.endsInEmptyCell && table.heading.find_first_of(",;") != none &&
                                 words.size() < table.titles.size() + (table.hasLabels ? 1 : 0);
    if (words.empty() || line.emptyBefore != indent || lacksTitledCell ||
        std::count(line.cells.begin(), line.cells.end(), "") > 0)
      lines.fail("a cell is empty; put a number in it");

    table.rows.push_back({table.values.size(), lines.number()});
    for (std::size_t k = 0; k < words.size(); ++k)
      table.values.push_back(k == 0 && table.hasLabels ? parseNumber(words[k]).value_or(NAN)
                                                       : lines.real(words[k]));

    if (isFirst) table.firstRowEndsInDigits = isDigits(words.back());
    if (!isFirst && words.back().find_first_of(".eE") == none) table.laterRowsEndInReals = false;
    table.firstColumnIsDigits = table.firstColumnIsDigits && isDigits(words[0]);
    table.rowsEndInEmptyCell = table.rowsEndInEmptyCell && line.endsInEmptyCell;
    if (firstComma == 0 && line.text.find(',') != none) firstComma = lines.number();
    commasMayBeDecimal = commasMayBeDecimal && mayHaveDecimalCommas(line.text);
    commasPartAllNumbers = commasPartAllNumbers && words.size() == line.cells.size() && words.size() > 1;
  }
  table.lastLine = lines.number();
  if (!table.rows.empty() && table.choice.empty())
    table.commentTitles = commentCells(source, table.rows[0].line - 1);
  if (firstComma > 0 && commasMayBeDecimal && !(commasPartAllNumbers && table.heading.find(',') != none)) {
    Place(source.name, firstComma)
        .fail(
            "a comma may be a decimal comma here, or part two numbers; write a decimal point, and put blanks "
            "between numbers");
  }
  return table;
}

}  // namespace Cimmino::detail
