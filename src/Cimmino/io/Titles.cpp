#include "Cimmino/io/Titles.hpp"

namespace Cimmino::detail {
namespace {

/// Whether one of the words stands in the title, with no letter on either side.
bool hasWord(const std::string& title, std::initializer_list<std::string_view> words) {
  const char* letters = "abcdefghijklmnopqrstuvwxyz";
  for (std::size_t at = 0, end = 0; (at = title.find_first_of(letters, end)) != std::string::npos;) {
    end = title.find_first_not_of(letters, at);
    if (isAmong(title.substr(at, end - at), words)) return true;
  }
  return false;
}

bool namesOnlyValue(const std::string& title) { return hasWord(title, {"value", "values", "val", "data"}); }

}  // namespace

bool isValue(const std::string& field) {
  return !field.empty() &&
         (parseNumber(field) || std::string_view("+-.0123456789").find(field[0]) != std::string_view::npos ||
          field == "na" || field == "n/a" || field == "null" || field == "none");
}

bool namesImaginaryPart(const std::string& title) {
  return hasWord(title, {"im"}) || (title.find("imag") != std::string::npos && !hasWord(title, {"image"}));
}

std::vector<int> namedColumns(const std::vector<std::string>& titles, const std::vector<std::string>& cells,
                              bool ofMatrix) {
  std::vector<int> left, chosen;
  for (int j = 0; j < count(titles); ++j) {
    // A damaged cell must not make a column vanish that may be needed.
    const bool mayBeNeeded =
        !ofMatrix || cells[j].empty() || namesOnlyValue(titles[j]) || namesImaginaryPart(titles[j]);
    const bool isKept =
        isValue(cells[j]) || (mayBeNeeded && !namesRemark(titles[j])) || (!ofMatrix && j == 0);
    if (isKept && !titles[j].empty()) left.push_back(j);
  }
  // Takes the column that is so named, if there is just one.
  const auto take = [&](const auto& isNamed) {
    const auto matches = [&](int j) { return isNamed(titles[j]); };
    if (std::count_if(left.begin(), left.end(), matches) != 1) return false;
    const auto found = std::find_if(left.begin(), left.end(), matches);
    chosen.push_back(*found);
    left.erase(found);
    return true;
  };
  if (!ofMatrix) {
    if (titles[0].empty()) return {};
    // Among vectors, i is more likely a current or an imaginary part.
    if (take([](const std::string& title) { return namesLabel(title) && title != "i"; }) &&
        cells[chosen[0]].find_first_not_of("0123456789") != std::string::npos)
      return {};
    chosen.insert(chosen.end(), left.begin(), left.end());
    return left.empty() ? left : chosen;
  }
  const auto isRealPart = [](const std::string& title) {
    return (namesOnlyValue(title) || hasWord(title, {"real", "re"})) && !namesImaginaryPart(title);
  };
  const auto mayBeValue = [](const std::string& title) {
    return !namesLabel(title) && !namesImaginaryPart(title);
  };
  if (!take(namesRow) || !take(namesColumn) || !(take(isRealPart) || take(mayBeValue))) return {};
  take(namesImaginaryPart);
  const auto mayBePartOfValue = [&](int j) {
    return titles[j].find("val") != std::string::npos || namesImaginaryPart(titles[j]);
  };
  return std::any_of(left.begin(), left.end(), mayBePartOfValue) ? std::vector<int>() : chosen;
}

}  // namespace Cimmino::detail
