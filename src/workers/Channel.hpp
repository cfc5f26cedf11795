#pragma once

// What passes between a process and its workers: small messages on a socket, and arrays in shared memory.
// Neither has a name, so no other process can reach them, and they vanish with their last user.

#include <cstddef>
#include <optional>

#include "Cimmino/analysis/Report.hpp"
#include "workers/Start.hpp"

namespace Cimmino::workers {

using detail::Json;

/// Workers could not be started, or not be given their data. The cause completes "because ...".
class Unavailable : public Error {
 public:
  using Error::Error;
};

/// False if the other end has gone.
bool sendMessage(int socket, const Json& message);
/// Waits for a message. Nothing if the other end has gone.
std::optional<Json> receiveMessage(int socket);

/// Copy to and from a place in the shared memory, which grows as needed. Unlike a store to a mapping, a write
/// that finds no room throws `Unavailable`.
void writeShared(int memory, std::size_t place, const void* bytes, std::size_t length);
void readShared(int memory, std::size_t place, void* bytes, std::size_t length);

/// The places of a matrix's arrays in the shared memory. The row pointers, as `size_t`, come first.
struct MatrixPlaces {
  MatrixPlaces(std::size_t rows, std::size_t entries)
      : values((rows + 1) * sizeof(std::size_t)),
        columns(values + entries * sizeof(double)),
        partition(columns + entries * sizeof(int)) {}
  std::size_t values, columns, partition;
};

}  // namespace Cimmino::workers
