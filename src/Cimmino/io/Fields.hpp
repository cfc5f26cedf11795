#pragma once

#include <string_view>
#include <vector>

#include "Cimmino/io/Lines.hpp"

namespace Cimmino::detail {

inline bool isCommaBetweenDigits(std::string_view line, std::size_t k) {
  const auto isDigit = [&](std::size_t at) { return at < line.size() && line[at] >= '0' && line[at] <= '9'; };
  return line[k] == ',' && isDigit(k - 1) && isDigit(k + 1);
}

/// The fields of a line of plain text, between blanks, commas or semicolons and before a comment.
inline void splitFields(const Place& place, std::string_view line, std::vector<std::string_view>& fields) {
  constexpr std::string_view separators = " \t\f\v,;\"";
  fields.clear();
  line = line.substr(0, line.find_first_of("#%!"));
  const bool hasSemicolons = line.find(';') != std::string_view::npos;
  bool isQuoted = false;
  for (std::size_t k = 0; k < line.size(); ++k) {
    isQuoted = isQuoted != (line[k] == '"');
    if ((isQuoted || hasSemicolons) && isCommaBetweenDigits(line, k))
      place.fail("write numbers with no decimal comma, and no mark between thousands");
  }
  for (std::size_t at = line.find_first_not_of(separators); at != std::string_view::npos;
       at = line.find_first_not_of(separators, at)) {
    fields.push_back(line.substr(at, line.find_first_of(separators, at) - at));
    at += fields.back().size();
  }
}

/// Whether the fields are the titles of columns.
inline bool areTitles(const std::vector<std::string_view>& fields) {
  return std::none_of(fields.begin(), fields.end(), [](std::string_view field) {
    return parseNumber(field) || std::string_view("+-.0123456789").find(field[0]) != std::string_view::npos;
  });
}

/// Whether the commas of a line could all be decimal ones: each between digits, one to a word, and no point.
inline bool mayHaveDecimalCommas(std::string_view line) {
  line = line.substr(0, line.find_first_of("#%!"));
  for (std::size_t k = line.find(','); k != std::string_view::npos; k = line.find(',', k + 1)) {
    if (!isCommaBetweenDigits(line, k) || line.find(',', k + 1) < line.find_first_of(" \t;\"", k))
      return false;
  }
  return line.find('.') == std::string_view::npos;
}

}  // namespace Cimmino::detail
