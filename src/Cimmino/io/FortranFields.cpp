#include "Cimmino/io/FortranFields.hpp"

#include <regex>

namespace Cimmino::detail {
namespace {

std::string withoutBlanks(std::string_view words) {
  std::string packed = lowered(words);
  packed.erase(std::remove_if(packed.begin(), packed.end(), isBlank), packed.end());
  return packed;
}

}  // namespace

FortranFormat FortranFormat::parse(std::string_view format, const Lines& place) {
  // A scale factor, a repeat count, perhaps a group with blanks or the scale factor, and the descriptor.
  static const std::regex pattern(
      R"(\((?:([-+]?\d{1,2})p,?)?(\d{0,4})(?:\((?:(\d{1,2})x,?)?(?:([-+]?\d{1,2})p,?)?)?(i|es|en|e|d|f|g)(\d{1,3})(?:\.(\d{1,3})(?:e\d)?)?\)?\))");
  const std::string packed = withoutBlanks(format.substr(0, 80));
  std::smatch match;
  const auto number = [&](int k, int absent) { return match[k].length() > 0 ? std::stoi(match[k]) : absent; };
  if (!std::regex_match(packed, match, pattern) || number(2, 1) == 0 || number(6, 0) == 0) {
    place.fail("the Fortran format ", cited(format), " is not supported");
  }
  if (match[5] == "i") return {number(2, 1), number(3, 0) + number(6, 0), 0, 0};
  return {number(2, 1), number(3, 0) + number(6, 0), number(7, 0), number(1, number(4, 0))};
}

FortranFields::FortranFields(const Source& source, Id linesBefore, FortranFormat format, Id fields,
                             const char* what)
    : Lines(source), format_(format), linesBefore_(linesBefore), left_(fields), what_(what) {}

std::string_view FortranFields::nextLine() {
  for (std::string_view line; next(line);) {
    if (!trimmed(line).empty() && linesBefore_-- <= 0) return line;
  }
  fail("the file ends where a ", what_, " should be: it has fewer entries than it declares");
}

std::string_view FortranFields::nextField() {
  if (next_ < fields_.size()) return fields_[next_++];
  const std::string_view line = nextLine();
  const auto expected = static_cast<std::size_t>(std::clamp<Id>(left_, 1, format_.perLine));
  const std::size_t width = format_.width;
  left_ -= static_cast<Id>(expected);
  fields_.clear();
  for (std::string_view rest = line, word; !(word = takeWord(rest)).empty();) fields_.push_back(word);

  if (fields_.size() != expected) {
    fields_.clear();
    for (std::size_t k = 0; k < expected; ++k) {
      fields_.push_back(trimmed(line.substr(std::min(k * width, line.size()), width)));
      if (fields_.back().empty()) {
        fail("a ", what_, " is missing: the file has fewer entries than it declares");
      }
    }
    // Past the format's last field, a card may carry anything.
    const std::string_view unused =
        line.substr(std::min(expected * width, line.size()), (format_.perLine - expected) * width);
    if (!trimmed(unused).empty()) fail("the file has more entries than it declares");
  }
  next_ = 1;
  return fields_[0];
}

double FortranFields::nextReal() {
  const std::string_view field = nextField();
  std::string number = withoutBlanks(field);
  if (number.find_first_not_of("0123456789+-.edq") != std::string::npos) return real(field);

  // The exponent's letter may be left out. The scale factor applies only without an exponent, and the
  // format's decimals only without a point.
  const std::size_t exponentAt = number.find_first_of("edq+-", 1);
  Id exponent = -format_.scale;
  if (exponentAt != std::string::npos) {
    const bool lettered = number[exponentAt] != '+' && number[exponentAt] != '-';
    exponent =
        std::clamp<Id>(integer(number.substr(exponentAt + (lettered ? 1 : 0)), "exponent"), -9999, 9999);
    number.resize(exponentAt);
  }
  if (number.find('.') == std::string::npos) exponent -= format_.decimals;
  return real(number + "e" + std::to_string(exponent));
}

}  // namespace Cimmino::detail
