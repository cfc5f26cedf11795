#include "Cimmino/partition/Partitioners.hpp"

namespace Cimmino::detail {

SerialGraph gatherGraph(const Team& team, const std::vector<int>& degrees, const int* neighbours) {
  const Id edges = std::accumulate(degrees.begin(), degrees.end(), Id{0});
  if (team.sum(count(degrees) + edges) > std::numeric_limits<int>::max()) {
    throw InputError(
        "the row inner-product graph is too large for one rank's 32-bit integers; set Partition/Method to "
        "RIP and Partition/Backend to Scotch");
  }
  SerialGraph graph;
  for (const int degree : team.gather(degrees).items) graph.start.push_back(graph.start.back() + degree);
  graph.neighbour = team.gather(neighbours, edges).items;
  return graph;
}

std::vector<int> levelSetBlocks(const Matrix& graph, const PartitionOptions& options) {
  std::vector<int> degrees(graph.rows().local());
  std::vector<int> neighbours;
  for (int i = 0; i < count(degrees); ++i) {
    graph.local().forRow(i, [&](int c, double cost) {
      if (coarseOrder(cost) <= coarseOrder(options.dropThreshold)) return;
      neighbours.push_back(static_cast<int>(graph.columnId(c)));
      ++degrees[i];
    });
  }
  const SerialGraph whole = gatherGraph(graph.team(), degrees, neighbours.data());
  const LevelSets levels = levelSets(whole);

  // A level joins the block in which its middle falls.
  std::vector<int> block(whole.vertices());
  for (int l = 0; l + 1 < count(levels.start); ++l) {
    const Id middle = (Id{levels.start[l]} + levels.start[l + 1]) / 2;
    for (int at = levels.start[l]; at < levels.start[l + 1]; ++at) {
      block[levels.order[at]] = static_cast<int>(middle * options.blocks / whole.vertices());
    }
  }
  return graph.team().scatter(block, degrees.size());
}

}  // namespace Cimmino::detail
