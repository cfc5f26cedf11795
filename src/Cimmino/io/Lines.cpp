#include "Cimmino/io/Lines.hpp"
#include "Cimmino/io/Unicode.hpp"

#include <charconv>
#include <cmath>

namespace Cimmino::detail {
namespace {

bool isComment(std::string_view line) { return !line.empty() && (line[0] == '%' || line[0] == '#'); }

template <class Number>
std::errc parseWhole(std::string_view word, Number& number) {
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), number);
  return end == word.data() + word.size() ? error : std::errc::invalid_argument;
}

}  // namespace

std::string cited(std::string_view word) {
  constexpr std::size_t longest = 40;
  std::string shown;
  for (std::size_t k = 0; k < longest && !word.empty(); ++k) {
    const std::size_t length = characterLength(word);
    shown += length > 1 || (word[0] >= ' ' && word[0] <= '~') ? word.substr(0, length) : "?";
    word.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return '"' + shown + (word.empty() ? "\"" : "...\"");
}

Lines::Lines(const Source& source)
    : Place(source.name, 0), in_(source.open()), buffer_(std::size_t{1} << 14U) {}

void Lines::refill() {
  end_ -= begin_;
  std::memmove(buffer_.data(), buffer_.data() + begin_, end_);
  begin_ = 0;
  if (end_ >= longestLine) {
    const std::string_view line = trimmed({buffer_.data(), end_});
    if (!isComment(line)) {
      ++number_;
      fail("the line is longer than ", longestLine, " characters");
    }
    // The start is kept, as it may be a banner.
    end_ = std::min<std::size_t>(line.size(), 256);
    std::memmove(buffer_.data(), line.data(), end_);
  }
  if (buffer_.size() < 2 * longestLine && (number_ > 0 || end_ > 0)) buffer_.resize(2 * buffer_.size());
  const std::size_t room = buffer_.size() - end_;
  const std::size_t got = in_(buffer_.data() + end_, room);
  exhausted_ = got < room;
  end_ += got;
}

bool Lines::next(std::string_view& line) {
  for (;;) {
    const char* data = buffer_.data();
    if (afterReturn_ && begin_ < end_) {
      begin_ += data[begin_] == '\n' ? 1 : 0;
      afterReturn_ = false;
    }
    std::size_t stop = begin_;
    while (stop < end_ && data[stop] != '\n' && data[stop] != '\r') ++stop;
    if (stop == end_ && !exhausted_) {
      refill();
      continue;
    }
    if (begin_ == end_) return false;
    line = {data + begin_, stop - begin_};
    afterReturn_ = stop < end_ && data[stop] == '\r';
    begin_ = std::min(stop + 1, end_);
    ++number_;
    return true;
  }
}

bool Lines::nextData(std::string_view& line) {
  while (next(line)) {
    while (!line.empty() && isBlank(line[0])) line.remove_prefix(1);
    constexpr std::string_view dosEndOfFile = "\x1a";
    if (!line.empty() && !isComment(line) && line != dosEndOfFile) return true;
  }
  return false;
}

double Lines::real(std::string_view word) const {
  double number = 0;
  if (parseWhole(word, number) == std::errc() && std::isfinite(number)) return number;

  if (word.empty()) fail("a value is missing");
  std::string plain = lowered(word.substr(word.size() > 1 && word[0] == '+' && word[1] != '-' ? 1 : 0));
  std::replace_if(
      plain.begin(), plain.end(), [](char c) { return c == 'd' || c == 'q'; }, 'e');
  // Fortran drops the E of an exponent with three digits.
  const std::size_t sign = plain.find_first_of("+-", 1);
  if (sign != std::string::npos && sign + 4 == plain.size() && plain.find('.') < sign &&
      plain[sign - 1] != 'e')
    plain.insert(sign, "e");
  const std::errc error = parseWhole(plain, number);
  if (error == std::errc() && std::isfinite(number)) return number;
  if (error == std::errc::result_out_of_range && plain.find("e-") != std::string::npos) return 0;
  if (error == std::errc::result_out_of_range) {
    fail(cited(word), " is too large for a double: it would be infinity");
  }
  if (error == std::errc()) fail(cited(word), " is NaN or infinity; values must be finite");
  if (word.find(',') != std::string::npos) {
    fail(cited(word),
         " has a comma; write a decimal point, not a decimal comma, and put blanks between numbers");
  }
  fail(cited(word), " is not a number");
}

Id Lines::integer(std::string_view word, const char* what) const {
  Id number = 0;
  if (parseWhole(word, number) == std::errc()) return number;
  if (word.empty()) fail("the ", what, " is missing");
  // Some programs save every number as a real one, such as 1.0000000e+00.
  double value = 0;
  const bool numeric = parseWhole(word.substr(word[0] == '+' ? 1 : 0), value) == std::errc();
  if (numeric && std::abs(value) >= 0x1p53) fail("the ", what, " ", cited(word), " is too large");
  if (!numeric || value != std::floor(value)) fail("the ", what, " ", cited(word), " is not a whole number");
  return static_cast<Id>(value);
}

}  // namespace Cimmino::detail
