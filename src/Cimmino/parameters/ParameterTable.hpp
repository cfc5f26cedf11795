#pragma once

#include <functional>
#include <variant>

#include "Cimmino/strategies/Strategies.hpp"

namespace Cimmino::detail {

/// One parameter, bound to its field of a `SolverOptions`.
struct Parameter {
  std::string path;
  std::string meaning;
  std::string allowed;  ///< Completes "must be ...".
  std::variant<int, double, bool, std::string> value;
  std::function<void(double)> setNumber = {};  ///< For a choice, its place among the choices.
  std::function<bool(double)> accepts = {};
  std::vector<std::string> choices = {};
  std::function<void(const std::string&)> setWord = {};
};

/// Every parameter there is, with the values that `settings` has now.
std::vector<Parameter> parameterTable(SolverOptions& settings,
                                      const Strategies& strategies = allStrategies());

SolverOptions defaultsOf(Preset preset);

/// What a change of that parameter outdates.
Redo outdatedBy(const std::string& path);

}  // namespace Cimmino::detail
