#pragma once

// Living in a Python process: its lock, its signals, its daemon threads and its exit.

#include <Python.h>

#include <functional>

#include "python/Handle.hpp"

namespace Cimmino::python {

/// Starts MPI, unless it runs. If it has to be finalized, that happens after all of Python's exit handlers.
void startMpi();

/// Runs `work` under the `LibraryLock`, while Python's other threads go on. Returns false if Python has
/// raised an exception meanwhile, in a callback or for a signal.
[[nodiscard]] bool inLibrary(const std::function<void()>& work);

/// For `work`: calls `callback(iteration, value)` unless that is `None`, and lets Python handle its signals.
workers::Watcher watcherFor(PyObject* callback);

/// Destroys the handle now or, if another thread is in the library, after that thread's call.
void destroySoon(Handle* handle);

}  // namespace Cimmino::python
