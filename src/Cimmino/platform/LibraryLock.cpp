#include "Cimmino/platform/LibraryLock.hpp"

#include <mpi.h>
#include <pthread.h>

#include <atomic>
#include <mutex>
#include <new>

#include "Cimmino/core/Error.hpp"

namespace Cimmino::detail {
namespace {

std::timed_mutex turn;
thread_local int depth = 0;
/// Whether the holder may have left the shared state half changed.
std::atomic<bool> isWorking = false;
bool isChild = false;
/// Why this process cannot use the library; null if it can.
const char* refusal = nullptr;

bool hasOtherRanks() {
  int started = 0, finished = 0, ranks = 1;
  MPI_Initialized(&started);
  MPI_Finalized(&finished);
  if (started != 0 && finished == 0) MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  return ranks > 1;
}

/// Only the thread that forked lives on in the child, so no other will finish its call or unlock.
void afterForkInChild() {
  int started = 0;
  MPI_Initialized(&started);
  isChild = started != 0;  // A child that goes on to start MPI shares nothing with its parent.
  if (depth == 0) new (&turn) std::timed_mutex;
  if (depth == 0 && isWorking) {
    refusal =
        "this process was forked while another thread was inside Cimmino, and cannot use it; fork between "
        "solves, or start a fresh process, as multiprocessing's \"spawn\" method does";
  }
}

[[maybe_unused]] const int forkHandler = pthread_atfork(nullptr, nullptr, afterForkInChild);

}  // namespace

bool isForkedChild() { return isChild; }

bool libraryIsUsable() {
  // Any call of MPI could take messages out of the queues that the child shares with its parent.
  if (isChild && refusal == nullptr && hasOtherRanks()) {
    refusal =
        "this process was forked from one rank of an MPI job, and cannot use Cimmino; start a fresh "
        "process, as multiprocessing's \"spawn\" method does";
  }
  return refusal == nullptr;
}

void requireUsableLibrary() {
  if (!libraryIsUsable()) throw Error(refusal);
}

LibraryLock::LibraryLock() {
  requireUsableLibrary();
  if (depth == 0) turn.lock();
  enter();
}

LibraryLock::LibraryLock(std::chrono::milliseconds longestWait) {
  if (libraryIsUsable() && (depth > 0 || turn.try_lock_for(longestWait))) enter();
}

void LibraryLock::enter() {
  ++depth;
  isHeld_ = true;
  wasWorking_ = isWorking.exchange(true);
}

LibraryLock::~LibraryLock() {
  if (!isHeld_) return;
  isWorking = wasWorking_;
  if (--depth == 0) turn.unlock();
}

LibraryLock::Idle::Idle() : wasWorking_(isWorking.exchange(depth > 1)) {}

LibraryLock::Idle::~Idle() { isWorking = wasWorking_; }

}  // namespace Cimmino::detail
