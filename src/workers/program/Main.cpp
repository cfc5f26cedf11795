// cimmino-worker RANKS: the supervisor, which a `Pool` starts. It forks the ranks, and kills them all when
// one of them ends or the parent's socket closes. It takes the place of mpiexec, which listens on every
// network interface, refuses root, and may be missing.

#include <poll.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstdio>
#include <filesystem>
#include <utility>
#include <vector>

#include "workers/Start.hpp"
#include "workers/program/Ranks.hpp"

namespace Cimmino::workers {
namespace {

constexpr int ranksHaveMet = SIGUSR1;

/// A folder for MPI's buffers that only this user can enter; empty if there is no room for one.
std::string makePrivateFolder(int ranks) {
  constexpr double bytesPerRank = 8 << 20;  // Twice Open MPI's segment.
  for (const char* parent : std::initializer_list<const char*>{"/dev/shm", std::getenv("TMPDIR"), "/tmp"}) {
    struct statvfs disk {};
    if (parent == nullptr || statvfs(parent, &disk) != 0) continue;
    if (static_cast<double>(disk.f_bavail) * static_cast<double>(disk.f_frsize) < bytesPerRank * ranks)
      continue;
    std::string folder = std::string(parent) + "/cimmino-XXXXXX";
    if (mkdtemp(folder.data()) != nullptr) return folder;
  }
  return "";
}

/// Only once, as the name may then be given to another.
void removeOnce(std::string& folder) {
  std::error_code ignored;
  if (!folder.empty()) std::filesystem::remove_all(std::exchange(folder, {}), ignored);
}

/// Those that the parent has left open by mistake. A pipe's reader would wait for the workers' end.
void closeOtherDescriptors() {
  std::vector<int> open;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator("/proc/self/fd", ignored))
    open.push_back(std::stoi(entry.path().filename()));
  for (const int descriptor : open) {
    if (descriptor > workersMemory) close(descriptor);
  }
}

pthread_barrier_t* makeSharedBarrier(int ranks) {
  void* memory =
      mmap(nullptr, sizeof(pthread_barrier_t), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) std::exit(NoProcess);
  pthread_barrierattr_t shared;
  pthread_barrierattr_init(&shared);
  pthread_barrierattr_setpshared(&shared, PTHREAD_PROCESS_SHARED);
  auto* barrier = static_cast<pthread_barrier_t*>(memory);
  pthread_barrier_init(barrier, &shared, ranks);
  return barrier;
}

[[noreturn]] void runRank(const Ranks& ranks, pid_t supervisor, const sigset_t& blocked) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (getppid() != supervisor) _exit(RankFailed);
  sigprocmask(SIG_UNBLOCK, &blocked, nullptr);
  std::signal(SIGXFSZ, SIG_IGN);  // A file that grows too large is an error to report.
  joinRanks(ranks);
  if (ranks.rank == 0) kill(supervisor, ranksHaveMet);
  serve(ranks);
}

/// Returns the exit status, once a rank has ended or the supervisor is dismissed.
int watch(std::vector<pid_t>& processes, const sigset_t& blocked, std::string& folder) {
  const int signals = signalfd(-1, &blocked, 0);
  if (signals < 0) return NoProcess;
  for (;;) {
    std::array<pollfd, 2> events{{{workersSocket, POLLRDHUP, 0}, {signals, POLLIN, 0}}};
    if (poll(events.data(), events.size(), -1) <= 0) continue;
    signalfd_siginfo signal{};
    if (events[1].revents == 0 || read(signals, &signal, sizeof signal) < 0) return Dismissed;
    if (signal.ssi_signo == ranksHaveMet) {
      removeOnce(folder);
      continue;
    }
    if (signal.ssi_signo != SIGCHLD) return 128 + static_cast<int>(signal.ssi_signo);
    int status = 0;
    const pid_t ended = waitpid(-1, &status, WNOHANG);
    if (ended <= 0) continue;
    processes.erase(std::remove(processes.begin(), processes.end(), ended), processes.end());
    if (WIFSIGNALED(status)) return 128 + WTERMSIG(status);
    return folder.empty() ? RankFailed : RanksDidNotMeet;
  }
}

int supervise(int size) {
  closeOtherDescriptors();
  umask(S_IRWXG | S_IRWXO);
  sigset_t blocked;
  sigemptyset(&blocked);
  for (const int signal : {SIGCHLD, SIGTERM, SIGINT, SIGHUP, ranksHaveMet}) sigaddset(&blocked, signal);
  sigprocmask(SIG_BLOCK, &blocked, nullptr);
  pthread_barrier_t* const barrier = makeSharedBarrier(size);
  std::string folder = makePrivateFolder(size);
  if (folder.empty()) return NoRoomForMpi;

  const pid_t supervisor = getpid();
  std::vector<pid_t> processes;
  for (int rank = 0; rank < size; ++rank) {
    const pid_t process = fork();
    if (process == 0) runRank({rank, size, folder, barrier}, supervisor, blocked);
    if (process < 0) break;
    processes.push_back(process);
  }
  const int status = static_cast<int>(processes.size()) < size ? NoProcess
                     : !admitRanks({0, size, folder, barrier}) ? RanksDidNotMeet
                                                               : watch(processes, blocked, folder);
  for (const pid_t process : processes) kill(process, SIGKILL);
  for (const pid_t process : processes) waitpid(process, nullptr, 0);
  removeOnce(folder);
  return status;
}

}  // namespace
}  // namespace Cimmino::workers

int main(int argc, char** argv) {
  struct stat socket {};
  const int ranks = argc == 2 ? std::atoi(argv[1]) : 0;
  if (ranks < 1 || fstat(Cimmino::workers::workersSocket, &socket) != 0 || !S_ISSOCK(socket.st_mode)) {
    std::fputs("cimmino-worker: only Cimmino starts this program; see cimmino --help\n", stderr);
    return Cimmino::workers::RankFailed;
  }
  _exit(Cimmino::workers::supervise(ranks));  // The threads of a PMIx server still run.
}
