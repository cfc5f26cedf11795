#include "Cimmino/io/Titles.hpp"

namespace Cimmino::detail {

std::vector<int> namedColumns(const std::vector<std::string>& titles, const std::vector<bool>& holdsNumber,
                              bool ofMatrix) {
  std::vector<int> left, chosen;
  for (int j = 0; j < count(titles); ++j) {
    if (holdsNumber[j] && !titles[j].empty()) left.push_back(j);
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
    take(namesLabel);
    chosen.insert(chosen.end(), left.begin(), left.end());
    return left.empty() ? left : chosen;
  }
  const auto isPlain = [](const std::string& title) { return isAmong(title, {"value", "val", "data"}); };
  const auto isRealPart = [](const std::string& title) {
    return namesValue(title) && !namesImaginaryPart(title);
  };
  const auto mayBeValue = [](const std::string& title) {
    return !namesLabel(title) && !namesImaginaryPart(title);
  };
  if (!take(namesRow) || !take(namesColumn) || !(take(isPlain) || take(isRealPart) || take(mayBeValue)))
    return {};
  take(namesImaginaryPart);
  return chosen;
}

}  // namespace Cimmino::detail
