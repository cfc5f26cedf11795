#pragma once

#include <Teuchos_ParameterList.hpp>
#include <nlohmann/json.hpp>

namespace Cimmino::detail {

inline nlohmann::ordered_json toJson(const Teuchos::ParameterList& list);

inline nlohmann::ordered_json toJson(const Teuchos::ParameterEntry& entry) {
  if (entry.isList()) return toJson(Teuchos::getValue<Teuchos::ParameterList>(entry));
  if (entry.isType<bool>()) return Teuchos::getValue<bool>(entry);
  if (entry.isType<int>()) return Teuchos::getValue<int>(entry);
  if (entry.isType<double>()) return Teuchos::getValue<double>(entry);
  return Teuchos::getValue<std::string>(entry);
}

inline nlohmann::ordered_json toJson(const Teuchos::ParameterList& list) {
  auto object = nlohmann::ordered_json::object();
  for (auto item = list.begin(); item != list.end(); ++item)
    object[list.name(item)] = toJson(list.entry(item));
  return object;
}

}  // namespace Cimmino::detail
