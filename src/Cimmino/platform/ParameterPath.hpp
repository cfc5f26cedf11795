#pragma once

#include <Teuchos_ParameterList.hpp>

#include <string>

#include "Cimmino/platform/Text.hpp"

namespace Cimmino::detail {

/// Sets a parameter by its path, such as "Partition/Method".
inline void setByPath(Teuchos::ParameterList& list, const std::string& path,
                      const Teuchos::ParameterEntry& entry) {
  const std::size_t slash = path.find('/');
  const std::string name(trimmed(path.substr(0, slash)));
  if (slash == std::string::npos) {
    list.setEntry(name, entry);
    return;
  }
  if (!list.isSublist(name)) list.remove(name, false);
  list.sublist(name).setEntry(std::string(trimmed(path.substr(slash + 1))), entry);
}

}  // namespace Cimmino::detail
