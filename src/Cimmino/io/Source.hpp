#pragma once

#include <functional>
#include <optional>
#include <string>

#include "Cimmino/platform/Integers.hpp"

namespace Cimmino::detail {

/// Fills a buffer, and returns how many bytes it gave: fewer than asked for only at the end.
using ByteStream = std::function<std::size_t(char* buffer, std::size_t size)>;

/// Bytes that can be read from the start any number of times.
struct Source {
  std::string name;  ///< For messages.
  std::function<ByteStream()> open;
  double mostBytes;           ///< A bound on the length.
  std::string variable = {};  ///< The array in the file that the user has named, if any.
};

/// The file and the name in `model.mat:K`. The name is empty if there is none, or if a file is called just
/// so.
std::pair<std::string, std::string> splitVariableName(const std::string& argument);

/// A pipe is read into memory.
Source fileSource(const std::string& path);
Source memorySource(std::string name, std::string bytes);

/// Up to `size` bytes from the start.
std::string head(const Source& source, std::size_t size);
std::string contentOf(const Source& source);

/// The source itself or, if its content is gzip, what that holds.
Source unzipped(const Source& source);

/// The source itself or, if it is UTF-16 or has a byte-order mark, the same text in UTF-8.
Source decoded(const Source& source);

}  // namespace Cimmino::detail
