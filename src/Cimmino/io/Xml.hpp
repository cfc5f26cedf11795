#pragma once

#include <map>
#include <vector>

#include "Cimmino/io/Source.hpp"

namespace Cimmino::detail {

struct XmlElement {
  std::string tag;
  std::map<std::string, std::string> attributes;
  std::vector<XmlElement> children;
  Id line = 0;

  std::optional<std::string> attribute(const std::string& name) const {
    const auto found = attributes.find(name);
    return found == attributes.end() ? std::nullopt : std::optional(found->second);
  }
};

/// The elements of decoded text, by Expat. Teuchos's own parser refuses declarations and recurses without
/// limit.
XmlElement parseXml(const Source& source, int deepest);

}  // namespace Cimmino::detail
