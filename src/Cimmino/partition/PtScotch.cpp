#include "Cimmino/partition/Partitioners.hpp"

#include <cstdio>  // Before Scotch's header, which does not include what it uses.
// clang-format off
#include <ptscotch.h>
// clang-format on

namespace Cimmino::detail {
namespace {

static_assert(std::is_same_v<SCOTCH_Num, int>, "Cimmino needs a Scotch with 32-bit integers");

void check(int code) {
  if (code != 0) throw Error("PT-Scotch failed; set Partition/Backend to METIS");
}

/// One of Scotch's structures, from its `Init` to its `Exit`.
template <class Structure, void (*release)(Structure*)>
struct Handle {
  template <class Init, class... Arguments>
  explicit Handle(Init init, Arguments... arguments) {
    check(init(&data, arguments...));
  }
  ~Handle() { release(&data); }
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;

  Structure data{};
};

}  // namespace

std::vector<int> scotchPartition(const Team& team, SerialGraph local, int parts, double imbalance, int seed) {
  // One thread and a private generator: MPI may not allow threads, and the result must repeat.
  Handle<SCOTCH_Context, SCOTCH_contextExit> context(SCOTCH_contextInit);
  check(SCOTCH_contextOptionSetNum(&context.data, SCOTCH_OPTIONNUMDETERMINISTIC, 1));
  check(SCOTCH_contextRandomClone(&context.data));
  SCOTCH_contextRandomSeed(&context.data, seed);
  check(SCOTCH_contextThreadSpawn(&context.data, 1, nullptr));

  Handle<SCOTCH_Strat, SCOTCH_stratExit> strategy(SCOTCH_stratInit);
  check(SCOTCH_stratDgraphMapBuild(&strategy.data, SCOTCH_STRATQUALITY, team.size(), parts, imbalance));

  // Scotch takes a null array for an absent one, so no array may be empty.
  const int vertices = local.vertices();
  const int edges = count(local.neighbour);
  for (auto* array : {&local.neighbour, &local.edgeWeight, &local.vertexWeight}) array->push_back(0);
  std::vector<int> part(vertices + 1);
  Handle<SCOTCH_Dgraph, SCOTCH_dgraphExit> graph(SCOTCH_dgraphInit, team.comm());
  Handle<SCOTCH_Dgraph, SCOTCH_dgraphExit> bound(SCOTCH_dgraphInit, team.comm());
  team.checkpoint();
  check(SCOTCH_dgraphBuild(&graph.data, 0, vertices, vertices, local.start.data(), nullptr,
                           local.vertexWeight.data(), nullptr, edges, edges, local.neighbour.data(), nullptr,
                           local.edgeWeight.data()));
  check(SCOTCH_contextBindDgraph(&context.data, &graph.data, &bound.data));
  team.checkpointWithRoom(64 * local.neighbour.size());
  check(SCOTCH_dgraphPart(&bound.data, parts, &strategy.data, part.data()));
  part.pop_back();
  return part;
}

}  // namespace Cimmino::detail
