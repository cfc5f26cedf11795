#include "Cimmino/graph/Metis.hpp"

#include <dlfcn.h>
#include <metis.h>
#include <pthread.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <csignal>
#include <cstdlib>
#include <new>

#include "Cimmino/core/Error.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino::detail {
namespace {

static_assert(std::is_same_v<idx_t, int>, "Cimmino needs a METIS with 32-bit integers");

/// METIS seeds and draws from the C library's generator. This keeps the application's sequence intact.
class PrivateRandomState {
 public:
  PrivateRandomState() : previous_(initstate(1, state_.data(), state_.size())) {}
  ~PrivateRandomState() { setstate(previous_); }
  PrivateRandomState(const PrivateRandomState&) = delete;
  PrivateRandomState& operator=(const PrivateRandomState&) = delete;

 private:
  alignas(int) std::array<char, 128> state_{};
  char* previous_;
};

/// The thread that is inside METIS for us, or 0. The library's lock allows one.
std::atomic<pthread_t> caller{};
struct sigaction onTerminate, onAbort;
const auto handlerOfMetis = reinterpret_cast<void (*)(int)>(dlsym(RTLD_NEXT, "gk_sigthrow"));

/// While it lives, this thread may call METIS, and SIGTERM and SIGABRT still reach the application.
///
/// METIS reports its errors by raising those two, and for the length of a call installs a handler that
/// jumps back to the call's start. Handlers belong to the whole process, but the jump's target to one
/// thread, so a signal that another thread takes is a crash. METIS also puts back the application's
/// handlers without their flags.
class MetisSignals {
 public:
  MetisSignals() {
    sigaction(SIGTERM, nullptr, &onTerminate);
    sigaction(SIGABRT, nullptr, &onAbort);
    caller = pthread_self();
  }
  ~MetisSignals() {
    sigaction(SIGTERM, &onTerminate, nullptr);
    sigaction(SIGABRT, &onAbort, nullptr);
    caller = pthread_t{};
  }
  MetisSignals(const MetisSignals&) = delete;
  MetisSignals& operator=(const MetisSignals&) = delete;
};

/// METIS only reads the graph, but does not say so.
idx_t* input(const std::vector<int>& array) {
  return array.empty() ? nullptr : const_cast<idx_t*>(array.data());
}

std::array<idx_t, METIS_NOPTIONS> defaultOptions() {
  std::array<idx_t, METIS_NOPTIONS> options{};
  METIS_SetDefaultOptions(options.data());
  return options;
}

/// Runs a call of METIS, and leaves the process as it was.
template <class Call>
void run(Call call) {
  const auto guarded = [&] {
    const PrivateRandomState random;
    const MetisSignals signals;
    return call();
  };
  int code = guarded();
  // If METIS's own handler took a SIGTERM that was meant for the application, the call ends with this code.
  // If the cause was another, it fails again.
  if (code == METIS_ERROR && (code = guarded()) == METIS_OK) std::raise(SIGTERM);
  if (code == METIS_ERROR_MEMORY) throw std::bad_alloc();
  if (code != METIS_OK) throw Error(text("METIS failed with code ", code));
}

/// One pass of refinement finds separators within a few percent of those of ten, in three quarters of the
/// time.
std::array<idx_t, METIS_NOPTIONS> dissectionOptions() {
  auto options = defaultOptions();
  options[METIS_OPTION_NITER] = 1;
  return options;
}

}  // namespace

std::vector<int> metisPartition(const SerialGraph& graph, int parts, double imbalance, int seed) {
  auto options = defaultOptions();
  options[METIS_OPTION_SEED] = seed;
  options[METIS_OPTION_UFACTOR] = std::max(1, static_cast<int>(std::lround(1000 * imbalance)));
  idx_t vertices = graph.vertices();
  idx_t constraints = 1;
  idx_t cut = 0;
  std::vector<int> part(vertices);
  run([&] {
    return METIS_PartGraphKway(&vertices, &constraints, input(graph.start), input(graph.neighbour),
                               input(graph.vertexWeight), nullptr, input(graph.edgeWeight), &parts, nullptr,
                               nullptr, options.data(), &cut, part.data());
  });
  return part;
}

std::vector<int> metisOrder(const SerialGraph& graph) {
  if (graph.vertices() == 0) return {};
  auto options = dissectionOptions();
  options[METIS_OPTION_PFACTOR] = 200;  // Order vertices of 20 times the mean degree last.
  idx_t vertices = graph.vertices();
  std::vector<int> vertexAt(vertices), placeOf(vertices);
  run([&] {
    return METIS_NodeND(&vertices, input(graph.start), input(graph.neighbour), input(graph.vertexWeight),
                        options.data(), vertexAt.data(), placeOf.data());
  });
  return placeOf;
}

std::vector<int> metisSeparator(const SerialGraph& graph) {
  auto options = dissectionOptions();
  options[METIS_OPTION_UFACTOR] = 50;  // The sides go to ranks, and so should be even.
  idx_t vertices = graph.vertices();
  idx_t size = 0;
  std::vector<int> side(vertices);
  // This routine alone aborts if memory runs out, so make sure of ample room first.
  void* volatile room = ::operator new(64 * (graph.neighbour.size() + side.size()));
  ::operator delete(room);
  run([&] {
    return METIS_ComputeVertexSeparator(&vertices, input(graph.start), input(graph.neighbour),
                                        input(graph.vertexWeight), options.data(), &size, side.data());
  });
  return side;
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
