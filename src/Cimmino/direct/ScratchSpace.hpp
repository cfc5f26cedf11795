#pragma once

#include <sys/types.h>

#include <string>

namespace Cimmino::detail {

/// A new, private folder inside the user's scratch folder. It is removed with its files when this is
/// destroyed.
///
/// A process that is killed, or that calls `exit` or `MPI_Abort`, runs no destructor. So a small shell
/// process waits beside it, and removes the folder once this process is gone. No signal handler is touched.
class ScratchSpace {
 public:
  /// Throws an `InputError` if no folder can be made there.
  explicit ScratchSpace(std::string parent);
  ~ScratchSpace();
  ScratchSpace(const ScratchSpace&) = delete;
  ScratchSpace& operator=(const ScratchSpace&) = delete;

  /// Absolute, so that the application may change its working directory.
  const std::string& path() const { return path_; }
  /// Whether this is a forked child, which may read its parent's files but must not change them.
  bool isInherited() const;
  /// Throws an `Error` unless the disk has so many megabytes free.
  void requireRoom(double megabytes) const;
  /// The error for factors of that size that could not be written or read. A failed write removes the files.
  [[noreturn]] void throwFailure(bool writing, double megabytes) const;

 private:
  void startCleaner();

  std::string parent_, path_;
  pid_t owner_;
  pid_t cleaner_ = -1;  ///< The shell, which wakes when `socket_` is closed.
  int socket_ = -1;
};

}  // namespace Cimmino::detail
