#pragma once

#include <chrono>
#include <memory>
#include <utility>

namespace Cimmino::detail {

/// Lets one thread at a time into the library, as MUMPS, METIS, Teuchos and MPI have state that all solvers
/// share. The thread that holds it may take it again. doc/processes.md has the rules for users.
class LibraryLock {
 public:
  /// Waits for the other threads. Throws `Error` in a forked child that cannot use the library.
  LibraryLock();
  /// Gives up after that time, and in such a child. It does not throw.
  explicit LibraryLock(std::chrono::milliseconds longestWait);
  ~LibraryLock();
  LibraryLock(const LibraryLock&) = delete;
  LibraryLock& operator=(const LibraryLock&) = delete;

  bool isHeld() const { return isHeld_; }

  /// While it lives, the holder only waits for other processes. Unless it holds the lock twice, the shared
  /// state is then whole, and a child that is forked meanwhile can use the library.
  class Idle {
   public:
    Idle();
    ~Idle();
    Idle(const Idle&) = delete;
    Idle& operator=(const Idle&) = delete;

   private:
    bool wasWorking_;
  };

 private:
  void enter();

  bool isHeld_ = false;
  bool wasWorking_ = false;
};

/// Whether this process was forked from the one that loaded the library.
bool isForkedChild();

/// False in a forked child that cannot use the library.
bool libraryIsUsable();
/// Throws `Error` there, with the cause.
void requireUsableLibrary();

/// An object that is destroyed under the lock, by whichever thread lets go of it last. A child that cannot
/// use the library abandons it.
template <class T, class... Arguments>
std::shared_ptr<T> makeSharedUnderLock(Arguments&&... arguments) {
  const auto destroy = [](T* object) {
    if (!libraryIsUsable()) return;
    const LibraryLock lock;
    delete object;
  };
  const LibraryLock lock;
  return {new T(std::forward<Arguments>(arguments)...), destroy};
}

}  // namespace Cimmino::detail
