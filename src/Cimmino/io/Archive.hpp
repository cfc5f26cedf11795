#pragma once

#include <map>
#include "Cimmino/io/Source.hpp"

namespace Cimmino::detail {

/// The matrix file of a SuiteSparse archive, `NAME/NAME.mtx` or `.rb`, and its `NAME_b.mtx` if it has one.
struct ArchiveMembers {
  Source matrix;
  std::optional<Source> rightHandSide;
};

/// Nothing if the content is not a tar archive.
std::optional<ArchiveMembers> archiveMembers(const Source& source);

/// The contents of a zip file, by name.
std::map<std::string, std::string> zipMembers(const Source& source);

}  // namespace Cimmino::detail
