#pragma once

// What the titles of a table's columns mean. They are given in lower case.

#include "Cimmino/io/Lines.hpp"

namespace Cimmino::detail {

inline bool isAmong(const std::string& title, std::initializer_list<std::string_view> names) {
  return std::count(names.begin(), names.end(), title) > 0;
}
/// Whether a field is a number, a damaged one, or the mark of a missing one.
bool isValue(const std::string& field);
inline bool namesRow(const std::string& title) {
  return startsWith(title, "row") || isAmong(title, {"i", "r", "ii", "irn", "irow"});
}
inline bool namesColumn(const std::string& title) {
  return startsWith(title, "col") || isAmong(title, {"j", "jj", "jcn", "jcol", "icol"});
}
inline bool namesValue(const std::string& title) {
  return startsWith(title, "val") || startsWith(title, "dat");
}
inline bool namesLabel(const std::string& title) {
  return startsWith(title, "unnamed") || isAmong(title, {"index", "idx", "id", "node", "dof", "row", "i"});
}
inline bool namesRemark(const std::string& title) {
  return startsWith(title, "remark") || startsWith(title, "comment") || startsWith(title, "note") ||
         startsWith(title, "unit") ||
         isAmong(title, {"name", "label", "description", "source", "status", "type"});
}
bool namesImaginaryPart(const std::string& title);

/// The columns to read, in the order in which they are expected: row, column, value and imaginary part for a
/// matrix, and for vectors the row number first. `cells` is the first row, and columns of words are left out.
/// It is empty where the titles do not decide.
std::vector<int> namedColumns(const std::vector<std::string>& titles, const std::vector<std::string>& cells,
                              bool ofMatrix);

}  // namespace Cimmino::detail
