// Vectors as plain text: columns or one line, perhaps with titles, a count first, or row numbers.

#include "Cimmino/io/Fields.hpp"
#include "Cimmino/io/HeldEntries.hpp"

namespace Cimmino::detail {
namespace {

bool isPetscsRemark(std::string_view line) {
  return line.rfind("Vec Object", 0) == 0 || line.rfind("type:", 0) == 0 || line.rfind("Process [", 0) == 0;
}

/// The numbers of a file, and what its layout says about them.
class Table {
 public:
  Table(const Source& source, Id rows) : lines_(source), rows_(rows) {
    std::vector<std::string_view> fields;
    bool hasCommas = false;
    bool mayBeDecimal = true;
    for (std::string_view line; lines_.nextData(line);) {
      splitFields(lines_, line, fields);
      if (isPetscsRemark(line) || fields.empty()) continue;
      if (widths_.empty() && title_.empty() && (areTitles(fields) || line[0] == ',')) {
        title_ = line;
        continue;
      }
      const std::string_view numbers = line.substr(0, line.find_first_of("#%!"));
      hasCommas = hasCommas || numbers.find(',') != std::string_view::npos;
      mayBeDecimal = mayBeDecimal && mayHaveDecimalCommas(line);
      for (const std::string_view field : fields) values_.push_back(lines_.real(field));
      widths_.push_back(count(fields));
      startsWithDigits_ =
          startsWithDigits_ && fields[0].find_first_not_of("0123456789") == std::string_view::npos;
      if (length() > rows + 1) tooLong();
      if (widths_[0] != widths_.back() && !hasCommas && values_[0] != static_cast<double>(rows)) ragged();
    }
    if (hasCommas && mayBeDecimal && (title_.find(',') == std::string::npos)) {
      lines_.fail(
          "a comma may be a decimal comma here, or part two numbers; write a decimal point, and put blanks "
          "between numbers");
    }
    if (values_.empty()) lines_.fail("the file holds no numbers");
  }

  ReaderPointer reader() {
    const bool isTable = length() == rows_ && isRegular();
    const bool mayCount = widths_[0] <= 2 && values_[0] == static_cast<double>(rows_);
    const double columns = widths_[0] == 2 ? values_[1] : 1;
    const auto rest = static_cast<double>(values_.size() - widths_[0]);
    if (!isTable && mayCount &&
        (length() == rows_ + 1 || (columns == 1 && rest == static_cast<double>(rows_)))) {
      if (rest != columns * static_cast<double>(rows_) && widths_[0] == 2) tooLong();
      values_.erase(values_.begin(), values_.begin() + widths_[0]);
      widths_.erase(widths_.begin());
      if (static_cast<Id>(values_.size()) == rows_) widths_.assign(rows_, 1);
    }
    if (length() == 1 && widths_[0] == rows_) widths_.assign(rows_, 1);
    if (length() > rows_) tooLong();
    if (length() + 1 == rows_ && !title_.empty())
      lines_.fail("wrong length, unless the first line is a value: ", cited(title_), " is not a number");
    if (length() < rows_)
      lines_.fail("wrong length: the file ends after ", length(), " lines, but the matrix has ", rows_,
                  " rows, and each needs a line");
    if (!isRegular()) ragged();

    const Id width = widths_[0];
    const Id base = indexBase();
    const bool isIndexed = base >= 0 && (width == 2 || (!title_.empty() && title_[0] == ','));
    const Id kept = width - (isIndexed ? 1 : 0);
    const std::string note =
        base < 0 ? ""
                 : lines_.name() +
                       (isIndexed ? ": the first column was read as row numbers; a Matrix Market array would "
                                    "keep it as values"
                                  : ": the first column looks like row numbers, but was read as values");
    return std::make_unique<HeldEntries>(
        lines_.name(), HeldEntries::Shape{rows_, kept, rows_ * kept},
        [=, values = std::move(values_)](Id k) {
          const double* line = &values[k / kept * width];
          return FileEntry{isIndexed ? static_cast<Id>(line[0]) - base : k / kept, k % kept,
                           line[width - kept + k % kept]};
        },
        note);
  }

 private:
  Id length() const { return static_cast<Id>(widths_.size()); }
  bool isRegular() const { return std::count(widths_.begin(), widths_.end(), widths_[0]) == length(); }
  [[noreturn]] void tooLong() const {
    lines_.fail("wrong length: the file has more rows than the matrix's ", rows_);
  }
  [[noreturn]] void ragged() const {
    lines_.fail("the line has ", widths_.back(), " numbers, and the first has ", widths_[0],
                "; all lines must have as many");
  }

  /// 0 or 1 if the first of several columns numbers the rows from there, in order or, as plain digits, in
  /// any; else -1.
  Id indexBase() const {
    const Id width = widths_[0];
    if (width < 2 || rows_ < 2) return -1;
    std::vector<double> first(rows_);
    for (Id i = 0; i < rows_; ++i) first[i] = values_[i * width];
    if (startsWithDigits_) std::sort(first.begin(), first.end());
    const bool counts = std::adjacent_find(first.begin(), first.end(),
                                           [](double a, double b) { return b != a + 1; }) == first.end();
    return counts && (first[0] == 0 || first[0] == 1) ? static_cast<Id>(first[0]) : -1;
  }

  Lines lines_;
  Id rows_;
  std::string title_;
  std::vector<double> values_;
  std::vector<int> widths_;
  bool startsWithDigits_ = true;
};

}  // namespace

ReaderPointer readPlainColumns(const Source& source, Id rows) { return Table(source, rows).reader(); }

}  // namespace Cimmino::detail
