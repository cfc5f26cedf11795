#pragma once

#include <string>
#include <vector>

#include "Cimmino/io/Lines.hpp"

namespace Cimmino::detail {

/// The numbers of a plain text file, in rows, with the facts of their spelling. Cells lie between blanks,
/// commas or semicolons. What the rows and the columns mean is for TextLayout.cpp to decide.
struct Table {
  struct Row {
    std::size_t first;  ///< In `values`.
    Id line;
  };

  std::string name;
  std::string heading = {};              ///< The last line of words above the numbers.
  std::vector<std::string> titles = {};  ///< Its cells, in lower case.
  std::string choice =
      {};  ///< The titles of the columns that were read, if those were not all, or not in order.
  /// The cells of a comment just above the numbers, which is where NumPy's `savetxt` puts the titles.
  std::vector<std::string> commentTitles = {};
  /// Whether the heading leaves the first column without a title, as pandas and R do for row labels. A label
  /// that is no number is held as NaN.
  bool hasLabels = false;
  std::vector<double> values = {};
  std::vector<Row> rows = {};
  Id lastLine = 0;

  bool firstRowEndsInDigits = false;  ///< Its last cell has no sign, point or exponent.
  bool firstColumnIsDigits = true;
  bool laterRowsEndInReals = true;  ///< After the first row, each last cell has a point or an exponent.
  bool rowsEndInEmptyCell = true;

  Id length() const { return static_cast<Id>(rows.size()); }
  Id width(Id i) const {
    return static_cast<Id>((i + 1 < length() ? rows[i + 1].first : values.size()) - rows[i].first);
  }
  double operator()(Id i, Id j) const { return values[rows[i].first + j]; }
  Place place(Id i) const { return Place(name, rows[i].line); }
  void dropFirstRow() { rows.erase(rows.begin()); }
  /// Refuses rows of different widths, and returns the common one.
  Id commonWidth() const;
};

constexpr const char* abaqusAdvice = "export it with *MATRIX OUTPUT, FORMAT=COORDINATE";

/// Has no rows if the text has no line of numbers near its start. Refuses empty cells, a spreadsheet's error
/// values and decimal commas. Where the titles name the columns of a matrix, or else of vectors, only those
/// are read.
Table readTable(const Source& source, bool ofMatrix);

}  // namespace Cimmino::detail
