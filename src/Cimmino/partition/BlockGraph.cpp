#include "Cimmino/partition/BlockGraph.hpp"

#include <array>
#include <cmath>

namespace Cimmino::detail {

std::vector<BlockGraph::Link> BlockGraph::gatherLinks(const Team& team) const {
  std::vector<Link> parts = team.gather(links).items, whole;
  std::stable_sort(parts.begin(), parts.end(), [](const Link& a, const Link& b) {
    return std::tie(a.first, a.second) < std::tie(b.first, b.second);
  });
  for (const Link& part : parts) {
    if (whole.empty() || whole.back().first != part.first || whole.back().second != part.second)
      whole.push_back({part.first, part.second, 0, 0});
    whole.back().cost += part.cost;
    whole.back().edges += part.edges;
  }
  return whole;
}

double BlockGraph::couplingStrength() const {
  const auto outer = static_cast<double>(std::max<Id>(1, cutEdges()));
  const double inner = std::accumulate(innerEdges.begin(), innerEdges.end(), 0.0);
  return innerCost > 0 ? cut() / outer / (innerCost / inner) : HUGE_VAL;
}

double BlockGraph::imbalance() const {
  const double mean = std::accumulate(rows.begin(), rows.end(), 0.0) / blocks();
  return static_cast<double>(*std::max_element(rows.begin(), rows.end())) / mean - 1;
}

Contraction::Contraction(const Matrix& scaled, const Partition& partition) : team_(scaled.team()) {
  graph_.rows = graph_.entries = graph_.innerEdges = std::vector<Id>(partition.blocks);
  for (int i = 0; i < scaled.rows().local(); ++i) {
    ++graph_.rows[partition.blockOfRow[i]];
    graph_.entries[partition.blockOfRow[i]] += static_cast<Id>(scaled.local().length(i));
  }
}

void Contraction::addLink(const BlockGraph::Link& link) {
  const int k = numberOfLink_.insert(Id{link.first} * graph_.blocks() + link.second);
  if (k == count(graph_.links)) graph_.links.push_back({link.first, link.second, 0, 0});
  graph_.links[k].cost += link.cost;
  graph_.links[k].edges += link.edges;
}

BlockGraph Contraction::finish() {
  for (auto* sums : {&graph_.rows, &graph_.entries, &graph_.innerEdges})
    team_.reduce(sums->data(), sums->size(), MPI_SUM);
  std::array sums{graph_.innerCost, graph_.cutSquares, 0.0, 0.0};
  for (const BlockGraph::Link& link : graph_.links) {
    sums[2] += link.cost;
    sums[3] += static_cast<double>(link.edges);
  }
  team_.reduce(sums.data(), sums.size(), MPI_SUM);
  graph_.innerCost = sums[0];
  graph_.cutSquares = sums[1];
  graph_.total = {0, 0, sums[2], static_cast<Id>(sums[3])};
  return std::move(graph_);
}

BlockGraph contract(const Matrix& scaled, const Matrix& graph, const Partition& partition) {
  std::vector<int> block = partition.blockOfRow;
  graph.fillGhosts(block);
  Contraction contraction(scaled, partition);
  for (int i = 0; i < graph.rows().local(); ++i) {
    graph.local().forRow(i, [&, row = graph.rows().first() + i](int c, double cost) {
      if (row < graph.columnId(c)) contraction.add(block[i], block[c], cost);
    });
  }
  return contraction.finish();
}

}  // namespace Cimmino::detail
