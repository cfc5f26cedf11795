#include "Cimmino/io/ParameterFile.hpp"

#include "Cimmino/io/Place.hpp"
#include "Cimmino/io/Xml.hpp"
#include "Cimmino/platform/ParameterPath.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino::detail {
namespace {

using Json = nlohmann::ordered_json;

const XmlElement* findOurList(const XmlElement& element) {
  if (element.tag != "ParameterList") return nullptr;
  // The innermost wins: a file's outer list may bear the name too.
  for (const XmlElement& child : element.children) {
    if (const XmlElement* found = findOurList(child)) return found;
  }
  const std::string name = lowered(trimmed(element.attribute("name").value_or("")));
  return name == "cimmino" || name == "block cimmino" ? &element : nullptr;
}

/// Values stay text, which `parseOptions` converts strictly: Teuchos would read "1,5" as 1.
void addXml(const std::string& file, const XmlElement& list, const std::string& folder, ParameterCheck check,
            Teuchos::ParameterList& into) {
  std::vector<std::string> seen;
  for (const XmlElement& child : list.children) {
    if (child.tag == "Validators") continue;
    try {
      const bool isList = child.tag == "ParameterList";
      if (!isList && child.tag != "Parameter") throw InputError("unexpected element <" + child.tag + ">");
      const auto name = child.attribute("name");
      const auto value = child.attribute("value");
      if (!name || !(isList || value)) {
        throw InputError(text("<", child.tag, "> lacks its ", name ? "value" : "name"));
      }
      const std::string path = folder + std::string(trimmed(*name));
      if (std::count(seen.begin(), seen.end(), path) > 0 && !isList) {
        throw InputError("\"" + path + "\" is given twice");
      }
      seen.push_back(path);

      const auto entry =
          isList ? Teuchos::ParameterEntry(Teuchos::ParameterList()) : Teuchos::ParameterEntry(*value);
      Teuchos::ParameterList alone;
      setByPath(alone, path, entry);
      check(alone);
      if (!isList) setByPath(into, path, entry);
    } catch (const InputError& error) {
      Place(file, child.line).fail(error.what());
    }
    if (child.tag == "ParameterList") addXml(file, child, seen.back() + "/", check, into);
  }
}

Teuchos::ParameterList fromXml(const Source& source, ParameterCheck check) {
  const XmlElement root = parseXml(source, deepestNesting);
  if (root.tag != "ParameterList") {
    Place(source.name, root.line).fail("the outermost element is <", root.tag, ">, not <ParameterList>");
  }
  const XmlElement* ours = findOurList(root);
  Teuchos::ParameterList list("Cimmino");
  addXml(source.name, ours != nullptr ? *ours : root, "", check, list);
  return list;
}

void addJson(const Json& object, Teuchos::ParameterList& list) {
  for (const auto& [name, value] : object.items()) {
    if (value.is_object()) {
      addJson(value, list.sublist(name));
    } else {
      list.set(name, value.is_string() ? value.get<std::string>() : value.dump());
    }
  }
}

Teuchos::ParameterList fromJson(const Source& source, ParameterCheck check) {
  const std::string bytes = contentOf(source);
  try {
    const Json report = Json::parse(bytes, [](int depth, Json::parse_event_t, Json&) {
      if (depth > deepestNesting) throw InputError(text("nested deeper than ", deepestNesting, " levels"));
      return true;
    });
    const Json& parameters = report.contains("parameters") ? report["parameters"] : report;
    if (!parameters.is_object()) throw InputError("\"parameters\" is not an object");
    Teuchos::ParameterList list("Cimmino");
    addJson(parameters, list);
    check(list);
    return list;
  } catch (const Json::exception& error) {
    Place(source.name).fail(error.what());
  } catch (const InputError& error) {
    Place(source.name).fail(error.what());
  }
}

Json valueOf(const Teuchos::ParameterEntry& entry) {
  if (entry.isList()) return toJson(Teuchos::getValue<Teuchos::ParameterList>(entry));
  if (entry.isType<bool>()) return Teuchos::getValue<bool>(entry);
  if (entry.isType<int>()) return Teuchos::getValue<int>(entry);
  if (entry.isType<double>()) return Teuchos::getValue<double>(entry);
  return Teuchos::getValue<std::string>(entry);
}

/// Names and values are our own, and so need no escapes.
void writeXml(const Teuchos::ParameterList& list, const std::string& name, const std::string& indent,
              std::string& out) {
  out += text(indent, "<ParameterList name=\"", name, "\">\n");
  for (auto item = list.begin(); item != list.end(); ++item) {
    const Teuchos::ParameterEntry& entry = list.entry(item);
    if (entry.isList()) {
      writeXml(list.sublist(list.name(item)), list.name(item), indent + "  ", out);
      continue;
    }
    const Json value = valueOf(entry);
    const char* type = value.is_string()           ? "string"
                       : value.is_boolean()        ? "bool"
                       : value.is_number_integer() ? "int"
                                                   : "double";
    out += text(indent, "  <!-- ", entry.docString(), " -->\n", indent, "  <Parameter name=\"",
                list.name(item), "\" type=\"", type, "\" value=\"",
                value.is_string() ? value.get<std::string>() : value.dump(), "\"/>\n");
  }
  out += indent + "</ParameterList>\n";
}

}  // namespace

Teuchos::ParameterList readParameters(const Source& source, ParameterCheck check) {
  const Source plain = decoded(source);
  const std::string start = head(plain, 256);
  return trimmed(start).substr(0, 1) == "{" ? fromJson(plain, check) : fromXml(plain, check);
}

Json toJson(const Teuchos::ParameterList& list) {
  auto object = Json::object();
  for (auto item = list.begin(); item != list.end(); ++item)
    object[list.name(item)] = valueOf(list.entry(item));
  return object;
}

std::string toDocumentedXml(const Teuchos::ParameterList& list) {
  std::string xml;
  writeXml(list, "Cimmino", "", xml);
  return xml;
}

}  // namespace Cimmino::detail
