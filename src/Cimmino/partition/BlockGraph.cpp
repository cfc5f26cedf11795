#include "Cimmino/partition/BlockGraph.hpp"

#include <cmath>
#include <map>

namespace Cimmino::detail {
namespace {

/// Sums links by their ends.
class LinkSums {
 public:
  void add(const BlockGraph::Link& link) {
    if (last_ == nullptr || last_->first != link.first || last_->second != link.second) {
      last_ = &sums_.try_emplace({link.first, link.second}, BlockGraph::Link{link.first, link.second, 0, 0})
                   .first->second;
    }
    last_->cost += link.cost;
    last_->edges += link.edges;
  }

  std::vector<BlockGraph::Link> links() const {
    std::vector<BlockGraph::Link> all;
    for (const auto& [ends, link] : sums_) all.push_back(link);
    return all;
  }

 private:
  std::map<std::pair<int, int>, BlockGraph::Link> sums_;
  BlockGraph::Link* last_ = nullptr;
};

}  // namespace

double BlockGraph::cut() const {
  return std::accumulate(links.begin(), links.end(), 0.0,
                         [](double sum, Link link) { return sum + link.cost; });
}

Id BlockGraph::cutEdges() const {
  return std::accumulate(links.begin(), links.end(), Id{0},
                         [](Id sum, Link link) { return sum + link.edges; });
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

BlockGraph contract(const Matrix& scaled, const Matrix& graph, const Partition& partition) {
  const Team& team = graph.team();
  std::vector<int> block = partition.blockOfRow;
  graph.fillGhosts(block);

  const std::vector<Id> zeros(partition.blocks);
  BlockGraph result{zeros, zeros, zeros, {}};
  LinkSums local;
  for (int i = 0; i < graph.rows().local(); ++i) {
    const int k = block[i];
    Id inner = 0;
    graph.local().forRow(i, [&](int c, double cost) {
      inner += block[c] == k ? 1 : 0;
      result.innerCost += block[c] == k ? cost : 0;
      if (block[c] > k) local.add({k, block[c], cost, 1});
    });
    ++result.rows[k];
    result.entries[k] += static_cast<Id>(scaled.local().length(i));
    result.innerEdges[k] += inner;
  }
  for (auto* sums : {&result.rows, &result.entries, &result.innerEdges}) {
    team.reduce(sums->data(), sums->size(), MPI_SUM);
  }

  result.innerCost = team.sum(result.innerCost);

  LinkSums all;
  for (const BlockGraph::Link& link : team.gather(local.links()).items) all.add(link);
  result.links = all.links();
  team.broadcast(result.links);
  return result;
}

}  // namespace Cimmino::detail
