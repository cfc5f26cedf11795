#include "Cimmino/partition/BlockGraph.hpp"

#include <map>

namespace Cimmino::detail {
namespace {

using LinkCosts = std::map<std::pair<int, int>, double>;

std::vector<BlockGraph::Link> linksOf(const LinkCosts& costs) {
  std::vector<BlockGraph::Link> links;
  for (const auto& [ends, cost] : costs) links.push_back({ends.first, ends.second, cost});
  return links;
}

}  // namespace

double BlockGraph::cut() const {
  return std::accumulate(links.begin(), links.end(), 0.0,
                         [](double sum, Link link) { return sum + link.cost; });
}

double BlockGraph::imbalance() const {
  const double mean = std::accumulate(rows.begin(), rows.end(), 0.0) / blocks();
  return static_cast<double>(*std::max_element(rows.begin(), rows.end())) / mean - 1;
}

BlockGraph contract(const Matrix& scaled, const Matrix& graph, const Partition& partition) {
  const Team& team = graph.team();
  std::vector<int> block = partition.blockOfRow;
  graph.fillGhosts(block);

  const std::vector<Id> zeros(partition.blocks);
  BlockGraph result{zeros, zeros, zeros, {}};
  LinkCosts costs;
  auto last = costs.end();
  for (int i = 0; i < graph.rows().local(); ++i) {
    const int k = block[i];
    Id inner = 0;
    graph.local().forRow(i, [&](int c, double cost) {
      inner += block[c] == k ? 1 : 0;
      if (block[c] <= k) return;
      const std::pair ends{k, block[c]};
      if (last == costs.end() || last->first != ends) last = costs.try_emplace(ends).first;
      last->second += cost;
    });
    ++result.rows[k];
    result.entries[k] += static_cast<Id>(scaled.local().length(i));
    result.innerEdges[k] += inner;
  }
  for (auto* sums : {&result.rows, &result.entries, &result.innerEdges}) {
    team.reduce(sums->data(), sums->size(), MPI_SUM);
  }

  const auto gathered = team.gather(linksOf(costs));
  costs.clear();
  for (const auto& link : gathered.items) costs[{link.first, link.second}] += link.cost;
  result.links = linksOf(costs);
  team.broadcast(result.links);
  return result;
}

}  // namespace Cimmino::detail
