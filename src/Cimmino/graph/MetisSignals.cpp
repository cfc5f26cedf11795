#include "Cimmino/graph/MetisSignals.hpp"

#include <dlfcn.h>
#include <pthread.h>

#include <atomic>
#include <csignal>

namespace Cimmino::detail {
namespace {

/// The thread that is inside METIS for us, or 0. The library's lock allows one.
std::atomic<pthread_t> caller{};
struct sigaction onTerminate, onAbort;
const auto handlerOfMetis = reinterpret_cast<void (*)(int)>(dlsym(RTLD_NEXT, "gk_sigthrow"));

}  // namespace

MetisSignals::MetisSignals() {
  sigaction(SIGTERM, nullptr, &onTerminate);
  sigaction(SIGABRT, nullptr, &onAbort);
  caller = pthread_self();
}

MetisSignals::~MetisSignals() {
  sigaction(SIGTERM, &onTerminate, nullptr);
  sigaction(SIGABRT, &onAbort, nullptr);
  caller = pthread_t{};
}

}  // namespace Cimmino::detail

/// METIS's handler has this name. The dynamic linker gives METIS ours instead, as this library comes first.
///
/// METIS raises SIGABRT when memory runs out, and SIGTERM only for options that we never give. The
/// application's own calls of METIS get METIS's handler.
extern "C" [[gnu::weak]] void gk_sigthrow(int signal) {  // NOLINT(readability-identifier-naming)
  using namespace Cimmino::detail;
  const pthread_t inside = caller;
  if (inside == pthread_t{} || (signal == SIGABRT && pthread_equal(inside, pthread_self()) != 0)) {
    if (handlerOfMetis != nullptr) handlerOfMetis(signal);
    return;
  }
  sigaction(signal, signal == SIGTERM ? &onTerminate : &onAbort, nullptr);
  std::raise(signal);
}
