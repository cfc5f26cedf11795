#include "Cimmino/core/Metis.hpp"

#include <metis.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <new>

#include "Cimmino/core/Error.hpp"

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

/// METIS only reads the graph, but does not say so.
idx_t* input(const std::vector<int>& array) {
  return array.empty() ? nullptr : const_cast<idx_t*>(array.data());
}

std::array<idx_t, METIS_NOPTIONS> defaultOptions() {
  std::array<idx_t, METIS_NOPTIONS> options{};
  METIS_SetDefaultOptions(options.data());
  return options;
}

void check(int code) {
  if (code == METIS_ERROR_MEMORY) throw std::bad_alloc();
  if (code != METIS_OK) throw Error(text("METIS failed with code ", code));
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
  const PrivateRandomState random;
  check(METIS_PartGraphKway(&vertices, &constraints, input(graph.start), input(graph.neighbour),
                            input(graph.vertexWeight), nullptr, input(graph.edgeWeight), &parts, nullptr,
                            nullptr, options.data(), &cut, part.data()));
  return part;
}

std::vector<int> metisOrder(const SerialGraph& graph) {
  auto options = defaultOptions();
  options[METIS_OPTION_PFACTOR] = 200;  // Order vertices of 20 times the mean degree last.
  idx_t vertices = graph.vertices();
  std::vector<int> vertexAt(vertices), placeOf(vertices);
  const PrivateRandomState random;
  check(METIS_NodeND(&vertices, input(graph.start), input(graph.neighbour), nullptr, options.data(),
                     vertexAt.data(), placeOf.data()));
  return placeOf;
}

}  // namespace Cimmino::detail
