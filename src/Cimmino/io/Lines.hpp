#pragma once

#include <string_view>
#include <vector>

#include "Cimmino/core/Error.hpp"
#include "Cimmino/io/Place.hpp"
#include "Cimmino/io/Source.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino::detail {

inline bool isBlank(char c) { return c == ' ' || c == '\t' || c == '\f' || c == '\v'; }
inline bool startsWith(std::string_view words, std::string_view start) { return words.rfind(start, 0) == 0; }
/// A word from a file, made short and printable, in quotes.
std::string cited(std::string_view word);

/// Removes and returns the first word; empty if there is none.
inline std::string_view takeWord(std::string_view& line) {
  std::size_t first = 0;
  while (first < line.size() && isBlank(line[first])) ++first;
  std::size_t last = first;
  while (last < line.size() && !isBlank(line[last])) ++last;
  const std::string_view word = line.substr(first, last - first);
  line.remove_prefix(last);
  return word;
}

/// A text source, line by line in bounded memory, with LF, CRLF or CR ends. Errors name the present line.
class Lines : public Place {
 public:
  /// Only a comment may be longer.
  static constexpr std::size_t longestLine = std::size_t{1} << 20U;

  explicit Lines(const Source& source);

  /// The line is valid until the next call. False at the end.
  bool next(std::string_view& line);
  /// The next line that is neither blank nor a comment, without leading blanks.
  bool nextData(std::string_view& line);

  /// That of the present line, from 1.
  Id number() const { return number_; }

  /// A finite number in any of C's or Fortran's spellings.
  double real(std::string_view word) const;
  /// `what` names the number, as in "row index".
  Id integer(std::string_view word, const char* what) const;

 private:
  void refill();

  ByteStream in_;
  std::vector<char> buffer_;
  std::size_t begin_ = 0;
  std::size_t end_ = 0;
  bool exhausted_ = false;
  bool afterReturn_ = false;
};

}  // namespace Cimmino::detail
