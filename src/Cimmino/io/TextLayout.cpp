// Decides what the rows and columns of a plain text file mean: titles, row labels, a line of sizes, and the
// first index. Each decision is told in the reader's note. A file that has two likely readings is refused.

#include <array>
#include <cmath>

#include "Cimmino/io/EntryReader.hpp"
#include "Cimmino/io/Table.hpp"
#include "Cimmino/io/Titles.hpp"

namespace Cimmino::detail {
namespace {

/// Whether three or more titles name row, column and value in another order.
bool areOutOfOrder(const std::vector<std::string>& titles) {
  return namesColumn(titles[0]) || namesValue(titles[0]) || namesRow(titles[1]) || namesValue(titles[1]) ||
         namesRow(titles[2]) || (namesColumn(titles[2]) && !namesColumn(titles[1]));
}

template <class Test>
bool allRows(const Table& table, Id first, Test passes) {
  for (Id i = first; i < table.length(); ++i) {
    if (!passes(i)) return false;
  }
  return true;
}

bool isWhole(double value) { return value >= 0 && value == std::floor(value); }

/// Whether the first row is 0, 1, 2, ..., which are the titles that pandas gives to columns without names.
bool startsWithDefaultTitles(const Table& table) {
  for (Id j = 0; j < table.width(0); ++j) {
    if (table(0, j) != static_cast<double>(j)) return false;
  }
  return table.length() > 1 && table.firstRowEndsInDigits && table.titles.empty();
}

/// 0 or 1 if the first column numbers the rows from there; else -1.
Id numberingBase(const Table& table, bool inAnyOrder) {
  std::vector<double> first(table.length());
  for (Id i = 0; i < table.length(); ++i) first[i] = table(i, 0);
  if (!std::all_of(first.begin(), first.end(), isWhole)) return -1;
  if (inAnyOrder) std::sort(first.begin(), first.end());
  const bool counts = std::adjacent_find(first.begin(), first.end(),
                                         [](double a, double b) { return b != a + 1; }) == first.end();
  return counts && first[0] <= 1 ? static_cast<Id>(first[0]) : -1;
}

/// Lines of row, column and value.
class Triplets {
 public:
  explicit Triplets(Table table) : table_(std::move(table)) {}

  ReaderPointer reader() {
    const std::vector<Range> ranges = takeRanges();
    if (ranges.empty()) takeFirstRow();
    findColumns(table_.commonWidth());
    measure();
    if (!ranges.empty()) applyRanges(ranges);
    if (!sizes_.empty()) applySizes();
    shape_.lacksSymmetry = !sizes_.empty();
    shape_.isInferred = sizes_.empty() && ranges.empty();
    if (shape_.isInferred && shape_.rows != shape_.columns &&
        shape_.stored < std::max(shape_.rows, shape_.columns)) {
      table_.place(0).fail("as row, column and value, these ", shape_.stored, " lines leave much of a ",
                           shape_.rows, " x ", shape_.columns,
                           " matrix empty; save a dense matrix as Matrix Market or .npy, and "
                           "give a sparse one a first line of rows, columns and entries");
    }
    const std::string note =
        text(table_.name, ": read as ", firstRowWas_, "lines of ", first_ > 0 ? "a label, " : "",
             "row, column and ", shape_.isComplex ? "complex " : "", "value, numbered from ", base_,
             table_.choice.empty() ? "" : ", in the columns ", table_.choice);
    const std::string name = table_.name;
    const auto entry = [t = std::make_shared<Table>(std::move(table_)), j = first_, base = base_,
                        isComplex = shape_.isComplex](Id k) {
      return FileEntry{static_cast<Id>((*t)(k, j)) - base, static_cast<Id>((*t)(k, j + 1)) - base,
                       (*t)(k, j + 2), isComplex ? (*t)(k, j + 3) : 0};
    };
    ReaderPointer reader = heldEntries(name, shape_, entry);
    reader->addNote(note);
    return reader;
  }

 private:
  /// The first and the last row of one rank of hypre, and the same for its columns.
  using Range = std::array<double, 4>;

  /// Removes the lines of ranges, if the file is one of hypre's.
  std::vector<Range> takeRanges() {
    const Table& t = table_;
    std::vector<Range> ranges;
    std::vector<Table::Row> entries;
    std::vector<double> values;
    if (t.width(0) != 4 || !t.titles.empty() || !t.firstRowEndsInDigits) return {};
    for (Id i = 0; i < t.length(); ++i) {
      if (t.width(i) == 4) {
        if (!ranges.empty() && t(i, 0) != ranges.back()[1] + 1) return {};
        ranges.push_back({t(i, 0), t(i, 1), t(i, 2), t(i, 3)});
        continue;
      }
      entries.push_back({values.size(), t.rows[i].line});
      for (Id j = 0; j < t.width(i); ++j) values.push_back(t(i, j));
    }
    if (entries.empty()) return {};
    table_.rows = std::move(entries);
    table_.values = std::move(values);
    firstRowWas_ = "hypre's ranges and then ";
    return ranges;
  }

  void applyRanges(const std::vector<Range>& ranges) {
    const Range all{ranges[0][0], ranges.back()[1], ranges[0][2], ranges.back()[3]};
    const auto isInside = [&](Id i) {
      return table_(i, 0) >= all[0] && table_(i, 0) <= all[1] && table_(i, 1) >= all[2] &&
             table_(i, 1) <= all[3];
    };
    const auto isIndex = [](double x) { return isWhole(x) && x <= 0x1p48; };
    if (all[0] != all[2] || !std::all_of(all.begin(), all.end(), isIndex) || !allRows(table_, 0, isInside)) {
      Place(table_.name, 1)
          .fail(
              "the entries do not lie within the ranges of this file of hypre; if several ranks wrote it, "
              "keep all its parts in one folder, and name the one that ends in .00000");
    }
    base_ = static_cast<Id>(all[0]);
    shape_.rows = static_cast<Id>(all[1]) + 1 - base_;
    shape_.columns = static_cast<Id>(all[3]) + 1 - base_;
  }

  /// Removes a first row that is no entry.
  void takeFirstRow() {
    if (table_.length() < 2) return;
    const Table& t = table_;
    if (startsWithDefaultTitles(t) && t.width(0) >= 3) {
      const bool isIndexed = t.width(1) == t.width(0) + 1;
      if (t.laterRowsEndInReals || isIndexed) {
        table_.hasLabels = isIndexed;
        firstRowWas_ = "a line of titles and then ";
        return table_.dropFirstRow();
      }
      if (t.width(1) >= 3 && t(1, 0) == 0 && t(1, 1) <= 1)
        t.place(0).fail(
            "the line may be an entry, or the titles that pandas gives; write titles such as row,col,value");
    }
    if (t.hasLabels || t.width(1) < 3 || t.width(0) > 3) return;
    if (t.width(0) == 3 && t.width(1) == 3 && !threeNumbersAreSizes()) return;
    sizesLine_ = t.rows[0].line;
    for (Id j = 0; j < t.width(0); ++j) sizes_.push_back(index(0, j));
    firstRowWas_ = "a line of sizes and then ";
    table_.dropFirstRow();
  }

  /// `3 3 7` may be the sizes and the number of entries, or the entry in the last corner.
  bool threeNumbersAreSizes() const {
    const Table& t = table_;
    if (!isWhole(t(0, 2)) || t(0, 2) == 0 || (t.firstColumnIsDigits && !t.firstRowEndsInDigits)) return false;
    t.commonWidth();
    const bool isCount = t(0, 2) == static_cast<double>(t.length() - 1);
    const double least = allRows(t, 1, [&](Id i) { return t(i, 0) > 0 && t(i, 1) > 0; }) ? 1 : 0;
    const bool isBound =
        allRows(t, 1, [&](Id i) { return t(i, 0) < t(0, 0) + least && t(i, 1) < t(0, 1) + least; });
    if (!isBound) return isCount && std::min(t(0, 0), t(0, 1)) > 1 && std::max(t(1, 0), t(1, 1)) == least;

    const auto descendsBy = [&](Id j) {
      return allRows(t, 1, [&](Id i) {
        return std::pair(t(i, j), t(i, 1 - j)) < std::pair(t(i - 1, j), t(i - 1, 1 - j));
      });
    };
    const bool isInOrder = least == 1 && t.length() > 3 && (descendsBy(0) || descendsBy(1));
    if (isCount && !isInOrder) return true;
    const bool repeatsCorner = !allRows(t, 1, [&](Id i) { return t(i, 0) != t(0, 0) || t(i, 1) != t(0, 1); });
    if (!isCount && (isInOrder || (!repeatsCorner && t(0, 2) < std::max(t(0, 0), t(0, 1))))) return false;
    t.place(0).fail(isCount ? "the line may be the sizes, or an entry"
                            : text("the line looks like the sizes, but declares ", t(0, 2), " entries, and ",
                                   t.length() - 1, " follow"),
                    isCount ? "; if it is the sizes, add a %%MatrixMarket banner"
                            : "; restore the entries or correct the count",
                    ", and if it is an entry, move it further down");
  }

  void findColumns(Id width) {
    const Table& t = table_;
    std::vector<std::string> titles = t.titles;
    const bool hasAllTitles = count(titles) == width;
    const bool isNumbered = width > 3 && t.length() > 1 && numberingBase(t, false) >= 0;
    if (width > 3 && hasAllTitles && !t.hasLabels &&
        (namesRow(titles[1]) || namesColumn(titles[2]) || (namesLabel(titles[0]) && !namesRow(titles[0])))) {
      titles.erase(titles.begin());
      first_ = 1;
    } else if (t.hasLabels || (isNumbered && count(titles) + 1 == width)) {
      first_ = 1;
    }
    const Id kept = width - first_;
    if (kept == 5 && allRows(t, 0, [&](Id i) { return isWhole(t(i, 1)) && isWhole(t(i, 3)); }))
      t.place(0).fail("the line has 5 numbers, as in a file of Abaqus by nodes and degrees of freedom; ",
                      abaqusAdvice);
    if (kept < 3 || kept > 4)
      t.place(0).fail("the line has ", kept, " numbers; each must be row, column and value");
    shape_.isComplex = kept == 4;
    const bool isTitled = count(titles) == kept;
    // A comment may be any text, so it counts as titles only if it names both indices.
    const std::vector<std::string>& comment = t.commentTitles;
    const bool commentIsTitles = count(comment) == kept &&
                                 std::any_of(comment.begin(), comment.end(), namesRow) &&
                                 std::any_of(comment.begin(), comment.end(), namesColumn);
    if ((count(titles) >= 3 && count(titles) <= kept && areOutOfOrder(titles)) ||
        (commentIsTitles && areOutOfOrder(comment))) {
      Place(t.name, t.rows[0].line - 1).fail("the columns must be row, column and value, in that order");
    }
    if (kept == 4 && isTitled && !namesImaginaryPart(titles[3])) {
      Place(t.name, t.rows[0].line - 1)
          .fail("the fourth column, ", cited(titles[3]),
                ", would be read as the imaginary part; remove it, or call it imag");
    }
    const auto equalsFirst = [&](Id j) { return allRows(t, 0, [&](Id i) { return t(i, j) == t(i, 0); }); };
    if (kept == 4 && first_ == 0 && !isTitled && isNumbered &&
        allRows(t, 0, [&](Id i) { return isWhole(t(i, 2)); }) && (!equalsFirst(1) || equalsFirst(2))) {
      t.place(0).fail(
          "the first column may number the lines, or the matrix may be complex; remove that column, or "
          "add the titles row,col,real,imag");
    }
  }

  Id index(Id i, Id j) const {
    const double value = table_(i, j);
    if (value < 0) table_.place(i).fail("an index is negative; each line must be row, column and value");
    if (value > 0x1p48) table_.place(i).fail("an index is too large");
    if (!isWhole(value))
      table_.place(i).fail("the index ", value,
                           " is not a whole number; each line must be row, column and value");
    return static_cast<Id>(value);
  }

  void measure() {
    shape_.stored = table_.length();
    for (Id i = 0; i < table_.length(); ++i) {
      const Id row = index(i, first_);
      const Id column = index(i, first_ + 1);
      base_ = std::min({base_, row, column});
      shape_.rows = std::max(shape_.rows, row);
      shape_.columns = std::max(shape_.columns, column);
    }
    shape_.rows += 1 - base_;
    shape_.columns += 1 - base_;
  }

  /// The line is rows, columns and entries; rows and columns; order and entries; the order; or the entries.
  void applySizes() {
    const std::vector<Id>& s = sizes_;
    const Id order = std::max(shape_.rows, shape_.columns);
    const auto cover = [&](Id rows, Id columns) {
      if (rows < shape_.rows || columns < shape_.columns) return false;
      shape_.rows = rows;
      shape_.columns = columns;
      return true;
    };
    const bool fits = s.size() == 3   ? s[2] == shape_.stored && cover(s[0], s[1])
                      : s.size() == 2 ? (s[0] == shape_.rows && s[1] == shape_.columns) ||
                                            ((s[1] == s[0] || s[1] == shape_.stored) && cover(s[0], s[0]))
                                      : s[0] == shape_.stored || (s[0] == order && cover(order, order));
    if (!fits) {
      Place(table_.name, sizesLine_)
          .fail("the line of sizes does not fit the ", shape_.stored, " entries that follow, which span ",
                shape_.rows, " x ", shape_.columns,
                "; restore the entries, or write it as rows, columns and entries");
    }
  }

  Table table_;
  std::vector<Id> sizes_;
  Id sizesLine_ = 0;
  const char* firstRowWas_ = "";
  Id first_ = 0;  ///< The table's column with the row indices.
  Id base_ = 1;
  EntryReader::Shape shape_;
};

/// Vectors, as columns or as one line.
class Columns {
 public:
  Columns(Table table, Id rows) : table_(std::move(table)), rows_(rows) {}

  ReaderPointer reader() {
    if (table_.length() == 0 && rows_ == 0) return heldEntries(table_.name, {0, 1, 0}, nullptr);
    if (table_.length() == 0)
      Place(table_.name, 1)
          .fail(
              "the file holds no numbers that can be read; write one real number a line, or save complex "
              "ones as Matrix Market or .npy");
    if (!takeRanges()) takeFirstRow();
    const Id labels = table_.hasLabels ? 1 : 0;
    if (table_.length() == 1 && rows_ > 1 && table_.width(0) == rows_ + labels)
      asOneColumn(table_.rows[0].first + labels);
    const Id width = table_.commonWidth();
    checkLength();

    const bool isLabelled =
        table_.hasLabels || (width > 1 && count(table_.titles) == width && namesLabel(table_.titles[0]));
    const bool isComplex =
        width == (isLabelled ? 3 : 2) && count(table_.titles) > 1 && namesImaginaryPart(table_.titles.back());
    const Id base = isComplex && !isLabelled ? -1 : labelBase(width, isLabelled);
    const Id first = isLabelled || (base >= 0 && width == 2) ? 1 : 0;
    if (first == width) table_.place(0).fail("the line has a label, and no value");
    if (first == 1)
      notes_.emplace_back(
          base >= 0
              ? "the first column was read as row numbers; a Matrix Market array would keep it as values"
              : "the first column was read as labels, and the rows in the order of the file");
    if (first == 0 && base >= 0)
      notes_.emplace_back("the first column looks like row numbers, but was read as values");
    if (isComplex) notes_.emplace_back("the two columns were read as real and imaginary parts");
    refuseLabelsAmongValues(first, width);

    const Id kept = isComplex ? 1 : width - first;
    if (kept > 1 && !table_.titles.empty())
      notes_.emplace_back("each column was read as a vector of its own");
    if (!table_.choice.empty()) notes_.push_back("only the columns " + table_.choice + " were read");
    const std::string name = table_.name;
    ReaderPointer reader = heldEntries(
        name, {rows_, kept, rows_ * kept, isComplex},
        [=, t = std::make_shared<Table>(std::move(table_))](Id k) {
          const Id i = k / kept;
          return FileEntry{first == 1 && base >= 0 ? static_cast<Id>((*t)(i, 0)) - base : i, k % kept,
                           (*t)(i, first + k % kept), isComplex ? (*t)(i, first + 1) : 0};
        });
    for (const std::string& note : notes_) reader->addNote(text(name, ": ", note));
    return reader;
  }

 private:
  /// In a file of hypre, each rank's lines of number and value follow one with its first and last number.
  /// Removes all but the values.
  bool takeRanges() {
    const Table& t = table_;
    if (t.length() <= rows_ || !t.firstColumnIsDigits ||
        !allRows(t, 0, [&](Id i) { return t.width(i) == 2; }))
      return false;
    std::vector<Table::Row> kept;
    std::vector<double> values;
    double last = t(0, 0) - 1;
    for (Id i = 0; i < t.length(); ++i) {
      const double next = t(0, 0) + static_cast<double>(values.size());
      if (t(i, 0) != next) return false;
      if (next > last) {
        last = t(i, 1);
      } else {
        kept.push_back({values.size(), t.rows[i].line});
        values.push_back(t(i, 1));
      }
    }
    if (last + 1 != t(0, 0) + static_cast<double>(values.size())) return false;
    table_ = {t.name, {}, {}, {}, {}, false, std::move(values), std::move(kept), t.lastLine};
    table_.rowsEndInEmptyCell = false;
    notes_.emplace_back("read as hypre's ranges and then lines of row and value");
    return true;
  }

  /// Removes a first row that is a count, or the titles that pandas gives.
  void takeFirstRow() {
    const Table& t = table_;
    const bool mayBeTitles = startsWithDefaultTitles(t) && t.laterRowsEndInReals;
    if (t.length() == rows_ && allRows(t, 1, [&](Id i) { return t.width(i) == t.width(0); })) {
      if (mayBeTitles)
        notes_.emplace_back("the first line was read as a value, and not as the title that pandas gives");
      return;
    }
    if (t.length() == rows_ + 1 && mayBeTitles) {
      table_.hasLabels = t.width(1) == t.width(0) + 1;
      notes_.emplace_back("the first line was read as the title that pandas gives, and not as a value");
      return table_.dropFirstRow();
    }
    if (t.length() < 2 || t.hasLabels || t.width(0) > 2 || t(0, 0) != static_cast<double>(rows_)) return;
    const double columns = t.width(0) == 2 ? t(0, 1) : 1;
    const auto rest = static_cast<double>(t.values.size() - t.rows[1].first);
    const bool isOneVector = columns == 1 && rest == static_cast<double>(rows_);
    if (!isOneVector &&
        (t.length() != rows_ + 1 || (t.width(0) == 2 && rest != columns * static_cast<double>(rows_))))
      return;
    notes_.emplace_back("the first line was read as the length, and not as a value");
    table_.dropFirstRow();
    if (isOneVector && t.length() != rows_) asOneColumn(t.rows[0].first);
  }

  void asOneColumn(std::size_t first) {
    const Id line = table_.rows[0].line;
    table_.rows.clear();
    for (Id i = 0; i < rows_; ++i) table_.rows.push_back({first + i, line});
    table_.titles.clear();
    table_.hasLabels = table_.rowsEndInEmptyCell = false;
  }

  void checkLength() const {
    const Table& t = table_;
    if (t.length() > rows_) {
      t.place(rows_).fail("wrong length: the file has more rows than the matrix's ", rows_,
                          t.length() == rows_ + 1 ? "; if the first line is a title, remove it" : "");
    }
    const Place end(t.name, t.lastLine);
    if (t.length() + 1 == rows_ && !t.heading.empty())
      end.fail("wrong length, unless the first line is a value: ", cited(t.heading), " is not a number");
    if (t.length() < rows_) {
      end.fail("wrong length: the file ends after ", t.length(), " lines, but the matrix has ", rows_,
               " rows, and each needs a line");
    }
  }

  /// Refuses a column, from `first` on, whose title and whole numbers both say that it holds labels.
  void refuseLabelsAmongValues(Id first, Id width) const {
    const Table& t = table_;
    const Id untitled = width - count(t.titles);
    for (Id j = std::max(first, untitled); j < width && untitled >= 0 && untitled <= 1; ++j) {
      if (namesLabel(t.titles[j - untitled]) && allRows(t, 0, [&](Id i) { return isWhole(t(i, j)); })) {
        t.place(0).fail("the column ", cited(t.titles[j - untitled]),
                        " looks like row numbers, which only a first "
                        "column before the values may hold; move or remove it, or give it another title");
      }
    }
  }

  /// 0 or 1 if the first column numbers the rows from there, and other columns follow; else -1.
  Id labelBase(Id width, bool isLabelled) const {
    const Table& t = table_;
    const Id base = rows_ > 1 || isLabelled ? numberingBase(t, isLabelled || t.firstColumnIsDigits) : -1;
    if (width == 1 && base >= 0 && t.rowsEndInEmptyCell && t.firstColumnIsDigits)
      t.place(0).fail(
          "each line has a row number and then an empty cell; put the values in, or remove the separators");
    if (isLabelled && base < 0 && allRows(t, 0, [&](Id i) { return isWhole(t(i, 0)); })) {
      t.place(0).fail("the first column does not number the ", rows_,
                      " rows from 0 or from 1; correct it, or remove it to keep the order of the file");
    }
    return width > 1 ? base : -1;
  }

  Table table_;
  Id rows_;
  std::vector<std::string> notes_;
};

}  // namespace

ReaderPointer readTriplets(const Source& source) {
  Table table = readTable(source, true);
  const auto mayBeEntry = [&](Id i) {
    return i < table.length() && table.width(i) >= 3 && table.width(i) <= 5;
  };
  return mayBeEntry(0) || mayBeEntry(1) ? Triplets(std::move(table)).reader() : nullptr;
}

ReaderPointer readPlainColumns(const Source& source, Id rows) {
  return Columns(readTable(source, false), rows).reader();
}

}  // namespace Cimmino::detail
