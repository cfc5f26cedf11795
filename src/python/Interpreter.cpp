#include "python/Interpreter.hpp"

#include <cxxabi.h>
#include <unistd.h>

#include <atomic>
#include <cstdio>
#include <cstdlib>

#include "Cimmino/platform/LibraryLock.hpp"
#include "workers/MpiStart.hpp"

namespace Cimmino::python {
namespace {

using detail::LibraryLock;
using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

/// A thread's call of `inLibrary`.
struct Call {
  PyThreadState* thread;
  bool hasRaised = false;
};
thread_local Call* running = nullptr;

/// Whether the thread that holds the `LibraryLock` runs Python code, or waits to.
std::atomic<bool> holderIsInPython = false;
bool mpiWillBeFinalized = true;
/// Python's lock guards it.
std::vector<Handle*> unwanted;

/// Once the interpreter is exiting, Python ends a daemon thread that asks for its lock, by unwinding the
/// stack. That would abort the process in the library's frames, so the thread sleeps here until the process
/// ends.
template <class Work>
void orSleepForever(Work work) {
  try {
    work();
  } catch (const abi::__forced_unwind&) {
    for (;;) pause();
  }
}

/// Runs `work`, which returns false if Python has raised, under Python's lock. The exception stays with the
/// thread.
template <class Work>
void inPython(Work work) {
  Call& call = *running;
  if (call.hasRaised) return;
  orSleepForever([&] {
    PyEval_RestoreThread(call.thread);
    call.hasRaised = PyErr_CheckSignals() != 0 || !work();
    PyEval_SaveThread();
  });
}

/// The same for the holder of the `LibraryLock`.
template <class Work>
void holderInPython(Work work) {
  holderIsInPython = true;
  inPython(work);
  holderIsInPython = false;
}

void whenLibraryIsFree(const std::function<void()>& work) {
  while (!running->hasRaised) {
    const LibraryLock lock(100ms);
    if (lock.isHeld()) {
      // A callback may use another solver.
      const std::unique_ptr<void, void (*)(void*)> back(holderIsInPython.exchange(false) ? running : nullptr,
                                                        [](void*) { holderIsInPython = true; });
      return work();
    }
    detail::requireUsableLibrary();
    inPython([] { return true; });
  }
}

void destroyUnwanted() {
  if (unwanted.empty()) return;
  const LibraryLock lock(0ms);
  if (!lock.isHeld()) return;
  for (const Handle* handle : std::exchange(unwanted, {})) delete handle;
}

/// Runs when the interpreter has gone. The exit handlers of MPI, Kokkos and the BLAS come next, and must not
/// pull their state from under a daemon thread that is still in a solve.
void awaitDaemonThreads() {
  const Clock::time_point start = Clock::now();
  while (detail::libraryIsUsable() && !holderIsInPython) {
    auto lock = std::make_unique<LibraryLock>(20ms);
    if (lock->isHeld()) {
      [[maybe_unused]] static const LibraryLock* const forever = lock.release();
      return;
    }
    if (!mpiWillBeFinalized && Clock::now() - start > 500ms) {
      // A factorization cannot be stopped, and the exit should not wait for it. The latest handler runs
      // first.
      const auto leave = [](int status, void*) {
        std::fflush(nullptr);
        _exit(status);
      };
      on_exit(leave, nullptr);
      return;
    }
  }
}

/// False and `numpy.False_` ask to stop. Other values, such as `None` and 0, do not.
bool asksToStop(PyObject* answer) {
  const std::string_view type = Py_TYPE(answer)->tp_name;
  return (type == "bool" || type == "numpy.bool" || type == "numpy.bool_") && PyObject_Not(answer) == 1;
}

}  // namespace

void startMpi() {
  int started = 0, level = 0;
  MPI_Initialized(&started);
  if (started != 0) return;
  mpiWillBeFinalized = workers::wasLaunched();
  if (!mpiWillBeFinalized) return workers::startMpiAlone();
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &level);
  std::atexit([] {
    if (!detail::isForkedChild() && detail::mpiIsRunning()) MPI_Finalize();
  });
}

bool inLibrary(const std::function<void()>& work) {
  // As late as possible, so that it runs before mpi4py's handler finalizes MPI.
  [[maybe_unused]] static const int exitHandler = Py_AtExit(awaitDaemonThreads);
  Call call{PyEval_SaveThread()};
  Call* const outer = std::exchange(running, &call);
  std::exception_ptr failure;
  try {
    whenLibraryIsFree(work);
  } catch (const std::exception&) {
    failure = std::current_exception();
  }
  running = outer;
  orSleepForever([&] { PyEval_RestoreThread(call.thread); });
  destroyUnwanted();
  if (failure && !call.hasRaised) std::rethrow_exception(failure);
  return !call.hasRaised;
}

workers::Watcher watcherFor(PyObject* callback) {
  const bool hasCallback = callback != Py_None;
  const auto isInterrupted = [] {
    holderInPython([] { return true; });
    return running->hasRaised;
  };
  const auto monitor = [=, lastLook = Clock::now()](const Progress& progress) mutable {
    bool goesOn = true;
    if (hasCallback && progress.iteration > 0) {
      holderInPython([&] {
        PyObject* const answer = PyObject_CallFunction(callback, "id", progress.iteration, progress.value);
        if (answer == nullptr) return false;
        goesOn = !asksToStop(answer);
        Py_DECREF(answer);
        return true;
      });
    } else if (Clock::now() - lastLook > 100ms) {  // Python's lock can take milliseconds to get.
      isInterrupted();
      lastLook = Clock::now();
    }
    return goesOn && !running->hasRaised;
  };
  return {monitor, hasCallback, isInterrupted};
}

void destroySoon(Handle* handle) {
  unwanted.push_back(handle);
  destroyUnwanted();
}

}  // namespace Cimmino::python
