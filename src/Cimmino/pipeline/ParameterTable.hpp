#pragma once

#include <functional>
#include <variant>

#include "Cimmino/pipeline/Settings.hpp"

namespace Cimmino::detail {

/// One parameter, bound to its field of a `Settings`.
struct Parameter {
  std::string path;
  std::string meaning;
  std::string allowed;  ///< Completes "must be ...".
  std::variant<int, double, std::string> value;
  std::function<void(double)> setNumber = {};  ///< For a choice, its place among the choices.
  std::function<bool(double)> accepts = {};
  std::vector<std::string> choices = {};
  std::function<void(const std::string&)> setWord = {};
};

/// Every parameter there is, with the values that `settings` has now.
std::vector<Parameter> parameterTable(Settings& settings);

Settings defaultsOf(Preset preset);

}  // namespace Cimmino::detail
