#pragma once

#include <map>
#include <vector>

#include "Cimmino/io/Source.hpp"

namespace Cimmino::detail {

/// A matrix file in a tar archive.
struct ArchiveMember {
  std::string name;  ///< Without its ending and, unless another has the same, without its folder.
  Source source;
  /// "A" for SuiteSparse's `NAME/NAME.mtx`, "b" for `NAME_b.mtx`, and "x" for `NAME_x.mtx`.
  std::string conventionalName;
};

/// Nothing if the content is not a tar archive.
std::optional<std::vector<ArchiveMember>> archiveMembers(const Source& source);

/// The contents of a zip file, by name.
std::map<std::string, std::string> zipMembers(const Source& source);

}  // namespace Cimmino::detail
