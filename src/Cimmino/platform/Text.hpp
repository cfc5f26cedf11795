#pragma once

// Handling of words that does not depend on the locale.

#include <charconv>
#include <locale>
#include <optional>
#include <sstream>
#include <string>
#include <string_view>

namespace Cimmino::detail {

/// The pieces written one after another, whatever the global locale is.
template <class... Pieces>
std::string text(const Pieces&... pieces) {
  std::ostringstream out;
  out.imbue(std::locale::classic());
  (out << ... << pieces);
  return out.str();
}

inline std::string_view trimmed(std::string_view words) {
  constexpr std::string_view blanks = " \t\r\n\f\v";
  const std::size_t first = words.find_first_not_of(blanks);
  return first == std::string_view::npos ? ""
                                         : words.substr(first, words.find_last_not_of(blanks) + 1 - first);
}

inline std::string lowered(std::string_view words) {
  std::string result(words);
  for (char& c : result) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return result;
}

/// The number that the whole text spells.
inline std::optional<double> parseNumber(std::string_view word) {
  word = trimmed(word);
  if (word.size() > 1 && word[0] == '+' && word[1] != '-') word.remove_prefix(1);
  double number = 0;
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), number);
  if (error != std::errc() || end != word.data() + word.size()) return std::nullopt;
  return number;
}

}  // namespace Cimmino::detail
