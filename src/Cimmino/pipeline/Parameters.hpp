#pragma once

#include <Teuchos_ParameterList.hpp>

#include "Cimmino/pipeline/Settings.hpp"

namespace Cimmino::detail {

/// Checks every name and value. Numbers may come as any numeric type or as text, and choices in any case.
Settings parseSettings(const Teuchos::ParameterList& list);
inline void checkParameters(const Teuchos::ParameterList& list) { parseSettings(list); }

/// Every parameter, with its documentation.
Teuchos::ParameterList toParameterList(Settings settings);

/// Sets a parameter by its path, such as "Partition/Method".
void setByPath(Teuchos::ParameterList& list, const std::string& path, const Teuchos::ParameterEntry& entry);

}  // namespace Cimmino::detail
