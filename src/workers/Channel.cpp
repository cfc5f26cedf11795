#include "workers/Channel.hpp"

#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>

namespace Cimmino::workers {
namespace {

/// Repeats `step(done)`, which moves some bytes as `write` does, until `length` of them have moved.
template <class Step>
bool moveAll(std::size_t length, Step step) {
  for (std::size_t done = 0; done < length;) {
    const ssize_t moved = step(done);
    if (moved == 0 || (moved < 0 && errno != EINTR)) return false;
    if (moved > 0) done += moved;
  }
  return true;
}

bool receiveBytes(int socket, void* bytes, std::size_t length) {
  return moveAll(length, [&](std::size_t done) {
    return recv(socket, static_cast<char*>(bytes) + done, length - done, 0);
  });
}

}  // namespace

bool sendMessage(int socket, const Json& message) {
  // CBOR, unlike text, keeps infinities, and words that are not UTF-8.
  std::string bytes(sizeof(std::size_t), '\0');
  Json::to_cbor(message, bytes);
  const std::size_t length = bytes.size() - sizeof length;
  std::memcpy(bytes.data(), &length, sizeof length);
  return moveAll(bytes.size(), [&](std::size_t done) {
    return send(socket, bytes.data() + done, bytes.size() - done, MSG_NOSIGNAL);
  });
}

std::optional<Json> receiveMessage(int socket) {
  std::size_t length = 0;
  if (!receiveBytes(socket, &length, sizeof length)) return std::nullopt;
  std::string bytes(length, '\0');
  if (!receiveBytes(socket, bytes.data(), length)) return std::nullopt;
  return Json::from_cbor(bytes);
}

void writeShared(int memory, std::size_t place, const void* bytes, std::size_t length) {
  const bool written = moveAll(length, [&](std::size_t done) {
    return pwrite(memory, static_cast<const char*>(bytes) + done, length - done,
                  static_cast<off_t>(place + done));
  });
  if (!written) throw Unavailable(std::string("shared memory has no room: ") + std::strerror(errno));
}

void readShared(int memory, std::size_t place, void* bytes, std::size_t length) {
  const bool wasRead = moveAll(length, [&](std::size_t done) {
    return pread(memory, static_cast<char*>(bytes) + done, length - done, static_cast<off_t>(place + done));
  });
  if (!wasRead) throw Error("the memory that is shared with the workers cannot be read");
}

}  // namespace Cimmino::workers
