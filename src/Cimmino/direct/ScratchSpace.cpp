#include "Cimmino/direct/ScratchSpace.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cmath>
#include <csignal>
#include <filesystem>

#include "Cimmino/core/Error.hpp"
#include "Cimmino/platform/Integers.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino::detail {

namespace fs = std::filesystem;

ScratchSpace::ScratchSpace(std::string parent) : parent_(std::move(parent)), owner_(getpid()) {
  std::error_code ignored;
  path_ = (fs::absolute(parent_, ignored) / "cimmino-XXXXXX").string();
  constexpr std::size_t longestForMumps = 255;
  if (path_.size() > longestForMumps) {
    throw InputError(text("the full path of the Scratch Folder \"", parent_,
                          "\" is too long for MUMPS; it may have ",
                          longestForMumps - std::strlen("/cimmino-XXXXXX"), " characters"));
  }
  if (mkdtemp(path_.data()) == nullptr) {
    throw InputError(text("cannot write to the Scratch Folder \"", parent_,
                          "\": ", std::generic_category().message(errno)));
  }
  startCleaner();
}

ScratchSpace::~ScratchSpace() {
  if (!isInherited()) {
    std::error_code ignored;
    fs::remove_all(path_, ignored);
    if (cleaner_ > 0) {
      shutdown(socket_, SHUT_RDWR);  // Unlike `close`, this wakes the shell even if a child has a copy.
      while (waitpid(cleaner_, nullptr, 0) < 0 && errno == EINTR) continue;
    }
  }
  if (socket_ >= 0) close(socket_);
}

bool ScratchSpace::isInherited() const { return getpid() != owner_; }

/// If there is no shell, the destructor alone removes the folder.
void ScratchSpace::startCleaner() {
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) return;
  socket_ = ends[0];
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_adddup2(&files, ends[1], STDIN_FILENO);
  for (const int output : {STDOUT_FILENO, STDERR_FILENO})
    posix_spawn_file_actions_addopen(&files, output, "/dev/null", O_WRONLY, 0);
#if defined(__GLIBC__) && __GLIBC__ * 100 + __GLIBC_MINOR__ >= 234
  posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);
#endif
  // In a process group of its own, it outlives the signals that a terminal or a launcher sends to ours.
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
  std::array<std::string, 5> words{
      "sh", "-c", R"(trap '' HUP INT TERM; read -r _; command -p rm -rf -- "$1")", "cimmino-scratch", path_};
  std::array<char*, words.size() + 1> arguments{};
  std::transform(words.begin(), words.end(), arguments.begin(),
                 [](std::string& word) { return word.data(); });
  std::array<char*, 1> environment{};
  if (posix_spawn(&cleaner_, "/bin/sh", &files, &attributes, arguments.data(), environment.data()) != 0)
    cleaner_ = -1;
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  close(ends[1]);
}

void ScratchSpace::requireRoom(double megabytes) const {
  std::error_code unknown;
  const fs::space_info space = fs::space(path_, unknown);
  if (unknown || space.capacity == 0) return;
  if (const double room = static_cast<double>(space.available) / megabyte; room < megabytes) {
    throw Error(text("the disk of the Scratch Folder \"", parent_,
                     "\" is too full: a rank's factors need about ", std::ceil(megabytes), " MB, and ",
                     std::floor(room), " MB are free"));
  }
}

void ScratchSpace::throwFailure(bool writing, double megabytes) const {
  if (!writing) {
    throw Error(text("cannot read the factors back from the Scratch Folder \"", parent_,
                     "\"; their files may have been removed"));
  }
  std::error_code ignored;
  for (const fs::directory_entry& file : fs::directory_iterator(path_, ignored))
    fs::remove(file.path(), ignored);
  throw Error(text(
      "cannot write the factors to the Scratch Folder \"", parent_,
      "\": the disk is full, or a quota or a limit on the size of files was reached. A rank needs about ",
      std::ceil(megabytes), " MB there"));
}

}  // namespace Cimmino::detail
