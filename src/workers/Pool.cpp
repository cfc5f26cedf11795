#include "workers/Pool.hpp"

#include <dlfcn.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <chrono>
#include <csignal>
#include <cstring>
#include <filesystem>

#include "Cimmino/platform/LibraryLock.hpp"
#include "Cimmino/platform/Machine.hpp"
#include "Cimmino/platform/OnExit.hpp"
#include "Cimmino/platform/Text.hpp"
#include "workers/MpiStart.hpp"

namespace Cimmino::workers {
namespace {

using detail::text;

std::vector<std::shared_ptr<Pool>> pools;

/// Found when the library is loaded, as its path may be relative to a folder that the process then leaves.
const std::string program = [] {
  Dl_info library{};
  dladdr(reinterpret_cast<void*>(&detail::usableCores), &library);
  std::error_code ignored;
  const auto path = std::filesystem::absolute(library.dli_fname != nullptr ? library.dli_fname : "", ignored);
  return (path.parent_path() / "cimmino/cimmino-worker").string();
}();

/// Moves a descriptor above those that the workers inherit, so that setting up one cannot replace another.
int raised(int descriptor) {
  const int moved = descriptor < 0 ? -1 : fcntl(descriptor, F_DUPFD_CLOEXEC, workersMemory + 1);
  if (descriptor >= 0) close(descriptor);
  return moved;
}

std::vector<char*> pointersTo(std::vector<std::string>& words) {
  std::vector<char*> pointers(words.size() + 1);
  std::transform(words.begin(), words.end(), pointers.begin(), [](std::string& word) { return word.data(); });
  return pointers;
}

/// Starts the workers' program, as `posix_spawn` does. It gets a process group of its own, so that Ctrl-C
/// reaches this process alone, which decides what becomes of the workers.
int spawn(pid_t& process, int ranks, int socket, int memory) {
  std::vector<std::string> arguments{program, text(ranks)};
  std::vector<std::string> variables{
      text("OPENBLAS_NUM_THREADS=", std::max(1, detail::usableCores() / ranks))};
  for (char** entry = environ; entry != nullptr && *entry != nullptr; ++entry) {
    if (!isFromLauncher(*entry)) variables.emplace_back(*entry);
  }
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_adddup2(&files, socket, workersSocket);
  posix_spawn_file_actions_adddup2(&files, memory, workersMemory);
  for (const int standard : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO})
    posix_spawn_file_actions_addopen(&files, standard, "/dev/null", O_RDWR, 0);
  sigset_t none, all;
  sigemptyset(&none);
  sigfillset(&all);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigmask(&attributes, &none);
  posix_spawnattr_setsigdefault(&attributes, &all);
  posix_spawnattr_setflags(&attributes,
                           POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);
  const int error = posix_spawn(&process, program.c_str(), &files, &attributes, pointersTo(arguments).data(),
                                pointersTo(variables).data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  return error;
}

std::string causeOf(int status) {
  if (status == NoRoomForMpi) return "neither /dev/shm nor the temporary folder has room for MPI's buffers";
  if (status == RanksDidNotMeet) return "this MPI does not start without its launcher; use mpiexec";
  if (status == NoProcess) return "the system refused a further process";
  if (status == 128 + SIGKILL) return "a worker was killed, as happens when memory runs out";
  return status > 128 ? text("a worker was ended by signal ", status - 128) : "a worker failed";
}

bool hasInput(int socket, int milliseconds) {
  pollfd watched{socket, POLLIN, 0};
  return poll(&watched, 1, milliseconds) > 0;
}

}  // namespace

std::shared_ptr<Pool> Pool::withRanks(int ranks) {
  [[maybe_unused]] static const int forkHandler = pthread_atfork(nullptr, nullptr, afterForkInChild);
  for (const auto& pool : pools) {
    if (pool->ranks() == ranks && pool->isFree()) return pool;
  }
  const auto isUnused = [](const auto& pool) { return pool.use_count() == 1; };
  pools.erase(std::remove_if(pools.begin(), pools.end(), isUnused), pools.end());
  return pools.emplace_back(std::make_shared<Pool>(ranks));
}

int Pool::ranksAtHand() {
  const auto found =
      std::find_if(pools.rbegin(), pools.rend(), [](const auto& pool) { return pool->isFree(); });
  return found == pools.rend() ? 0 : (*found)->ranks();
}

/// A child that kept the socket open would keep the workers alive after their parent's death.
void Pool::afterForkInChild() {
  for (const auto& pool : pools) {
    if (!pool) continue;  // Another thread was changing the list.
    pool->supervisor_ = 0;
    pool->closeDescriptors();
  }
}

Pool::Pool(int ranks) : ranks_(ranks) {
  std::array ends{-1, -1};
  socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data());
  socket_ = raised(ends[0]);
  const int theirs = raised(ends[1]);
  memory_ = raised(memfd_create("cimmino", MFD_CLOEXEC));
  const bool isOpen = socket_ >= 0 && theirs >= 0 && memory_ >= 0 && fchmod(memory_, S_IRUSR | S_IWUSR) == 0;
  const int error = isOpen ? spawn(supervisor_, ranks, theirs, memory_) : errno;
  if (theirs >= 0) close(theirs);
  if (isOpen && error == 0) return;
  closeDescriptors();
  throw Unavailable(
      text(isOpen ? program : "no socket or shared memory could be opened", ": ", std::strerror(error)));
}

bool Pool::isFree() const {
  // Ready workers without a command have nothing to say, so input can only be their end.
  return supervisor_ != 0 && !isBusy_ && !(isReady_ && hasInput(socket_, 0));
}

std::optional<Json> Pool::nextMessage(const Watcher& watcher, double longestWait) {
  const auto start = std::chrono::steady_clock::now();
  while (socket_ >= 0 && !hasInput(socket_, 50)) {
    if (watcher.isInterrupted() && !isIterating_) throw Interrupted();
    if (std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count() > longestWait)
      throw Unavailable("MPI did not start in them");
  }
  return receiveMessage(socket_);
}

void Pool::awaitStart(const Watcher& watcher) {
  constexpr double longestStart = 30;
  const detail::OnExit unlessReady([&] {
    if (!isReady_) stop();
  });
  if (!isReady_ && !nextMessage(watcher, longestStart)) throw Unavailable(causeOf(stop()));
  isReady_ = true;
}

std::optional<Json> Pool::exchange(const Json& command, const Watcher& watcher) {
  for (Json next = command; sendMessage(socket_, next);) {
    std::optional<Json> message = nextMessage(watcher, std::numeric_limits<double>::infinity());
    if (!message || !message->contains("phase")) return message;
    const Progress progress{message->at("phase"), message->at("iteration"), message->at("value")};
    isIterating_ = progress.phase == "iterate";
    next = watcher.monitor(progress);
  }
  return std::nullopt;
}

Json Pool::call(const Json& command, const Watcher& watcher) {
  std::optional<Json> reply;
  isBusy_ = true;
  isIterating_ = false;
  try {
    const detail::LibraryLock::Idle waiting;
    awaitStart(watcher);
    reply = exchange(command, watcher);
  } catch (...) {
    stop();
    throw;
  }
  if (!reply) throw Error(text(causeOf(stop()), "; the next solve starts new workers"));
  isBusy_ = false;
  for (const Json& waiting : std::exchange(posted_, {})) post(waiting);
  if (!reply->contains("error")) return *reply;
  const std::string message = reply->at("error");
  if (reply->at("kind") == "singular") throw SingularError(message);
  if (reply->at("kind") == "input") throw InputError(message);
  throw Error(message);
}

void Pool::post(const Json& command) {
  if (isBusy_) {
    posted_.push_back(command);
  } else if (isReady_ && socket_ >= 0) {
    sendMessage(socket_, command);
  }
}

void Pool::clearMemory() const { [[maybe_unused]] const int failed = ftruncate(memory_, 0); }

int Pool::stop() {
  if (socket_ >= 0) shutdown(socket_, SHUT_RDWR);  // The supervisor then kills the ranks, and waits for them.
  closeDescriptors();
  int status = W_EXITCODE(RankFailed, 0);  // It stands if the application has reaped the supervisor itself.
  while (supervisor_ != 0 && waitpid(supervisor_, &status, 0) < 0 && errno == EINTR) {
  }
  supervisor_ = 0;
  return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}

void Pool::closeDescriptors() {
  for (int* descriptor : {&socket_, &memory_}) {
    if (*descriptor >= 0) close(std::exchange(*descriptor, -1));
  }
}

}  // namespace Cimmino::workers
