#pragma once

#include <sys/types.h>

#include <functional>
#include <memory>

#include "workers/Channel.hpp"

namespace Cimmino::workers {

/// What the caller does while workers run.
struct Watcher {
  /// As a `Solver`'s.
  Solver::Monitor monitor;
  /// Otherwise the monitor hears of each phase, but of few iterations.
  bool needsEveryIteration = false;
  /// Asked 20 times a second while the workers are silent. A set-up cannot be asked to stop, so if the answer
  /// is yes they are killed. An iteration is left to the monitor, as it has a best iterate to give.
  std::function<bool()> isInterrupted;
};

/// The workers were killed at the watcher's wish.
class Interrupted : public Error {
 public:
  Interrupted() : Error("the solve was interrupted during its set-up") {}
};

/// Worker ranks that take one command at a time, and sleep in between. They end with this object, or with
/// this process, however it ends. A forked child finds its parent's pools not running.
///
/// The caller holds the `LibraryLock`.
class Pool {
 public:
  /// A running pool that has no command, or else a new one, which is kept for later callers. It returns
  /// before the new workers are ready. Throws `Unavailable`.
  static std::shared_ptr<Pool> withRanks(int ranks);
  /// The ranks of such a running pool; 0 if there is none.
  static int ranksAtHand();

  explicit Pool(int ranks);
  ~Pool() { stop(); }
  Pool(const Pool&) = delete;
  Pool& operator=(const Pool&) = delete;

  int ranks() const { return ranks_; }
  int memory() const { return memory_; }
  /// Running, and without a command.
  bool isFree() const;

  /// Throws `Unavailable` if the workers do not become ready.
  void awaitStart(const Watcher& watcher);
  /// Gives all ranks the command, and returns the reply or throws their error. Throws `Unavailable` if they
  /// never became ready, and `Error` if one of them dies.
  Json call(const Json& command, const Watcher& watcher);
  /// For a command that has no reply. It does not wait, and may come during another command.
  void post(const Json& command);
  /// Gives the pages of the shared memory back.
  void clearMemory() const;

 private:
  static void afterForkInChild();
  std::optional<Json> nextMessage(const Watcher& watcher, double longestWait);
  std::optional<Json> exchange(const Json& command, const Watcher& watcher);
  /// Ends the workers, and returns their program's exit status.
  int stop();
  void closeDescriptors();

  int ranks_;
  pid_t supervisor_ = 0;
  int socket_ = -1;
  int memory_ = -1;
  bool isReady_ = false;
  bool isBusy_ = false;
  bool isIterating_ = false;
  std::vector<Json> posted_;
};

}  // namespace Cimmino::workers
