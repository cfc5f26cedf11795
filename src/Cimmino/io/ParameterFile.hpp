#pragma once

#include <Teuchos_ParameterList.hpp>
#include <nlohmann/json.hpp>

#include "Cimmino/io/Source.hpp"

namespace Cimmino::detail {

constexpr int deepestNesting = 64;

/// Throws `InputError` for a bad name or value.
using ParameterCheck = void (*)(const Teuchos::ParameterList&);

/// The checked parameters in a Teuchos XML file or in a JSON report. In XML they are the list named "Cimmino"
/// or "Block Cimmino", at any depth, or else the outermost one.
Teuchos::ParameterList readParameters(const Source& source, ParameterCheck check);

nlohmann::ordered_json toJson(const Teuchos::ParameterList& list);

/// XML for Teuchos's reader and ours, with each parameter's documentation as a comment.
std::string toDocumentedXml(const Teuchos::ParameterList& list);

}  // namespace Cimmino::detail
