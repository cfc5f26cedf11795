#include "Cimmino/partition/Coarsening.hpp"

#include "Cimmino/parallel/IdTable.hpp"
#include "Cimmino/partition/GroupEdges.hpp"
#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {
namespace {

constexpr int none = -1;

/// The local column of the neighbour that each vertex wants to join, or `none`.
std::vector<int> choosePartners(const Matrix& graph, std::vector<Id> weights, const MergeRule& rule) {
  graph.fillGhosts(weights);
  std::vector<std::uint32_t> token(graph.localColumns());
  for (int c = 0; c < count(token); ++c)
    token[c] = static_cast<std::uint32_t>(mix(mix(rule.seed) + graph.columnId(c)));
  std::vector<int> partner(graph.rows().local(), none);
  for (int v = 0; v < count(partner); ++v) {
    if (weights[v] >= rule.settled) continue;
    double best = 0;
    graph.local().forRow(v, [&](int c, double cost) {
      cost = weights[c] < rule.settled ? cost / static_cast<double>(weights[v] + weights[c]) : 0;
      // A jitter of a few percent, alike at both ends, breaks ties.
      const double rating = cost * (0x1p36 + (token[v] ^ token[c]));
      if (rating <= best) return;
      best = rating;
      partner[v] = c;
    });
  }
  return partner;
}

/// For each local column, the global number of the vertex that leads its group. The choices form trees, each
/// with a vertex that chose nobody, or two that chose each other, at its root. A vertex more than one step
/// from there stays single.
std::vector<Id> findLeaders(const Matrix& graph, const std::vector<int>& partner) {
  const int vertices = count(partner);
  std::vector<Id> chosen(vertices), leader(vertices, none);
  for (int v = 0; v < vertices; ++v) chosen[v] = partner[v] == none ? none : graph.columnId(partner[v]);
  graph.fillGhosts(chosen);
  for (int v = 0; v < vertices; ++v) {
    const Id self = graph.columnId(v);
    if (partner[v] == none) {
      leader[v] = self;
    } else if (chosen[partner[v]] == self) {
      leader[v] =
          mix(self) < mix(chosen[v]) ? self : chosen[v];  // By a hash, so that no rank loses all its pairs.
    }
  }
  graph.fillGhosts(leader);
  const std::vector<Id> known = leader;
  for (int v = 0; v < vertices; ++v) leader[v] = known[known[v] == none ? partner[v] : v];
  for (int v = 0; v < vertices; ++v) leader[v] = leader[v] == none ? graph.columnId(v) : leader[v];
  leader.resize(vertices);
  return leader;
}

/// Each rank sums its own members' edges by coarse neighbour, and sends the sums to the coarse vertex's
/// owner. The diagonal is left out. `vertexOf` has the coarse vertex of each local column.
Matrix mergeEdges(const Matrix& graph, const Layout& coarse, const std::vector<Id>& vertexOf) {
  IdTable touched;
  std::vector<int> numberOf(vertexOf.size());
  for (int c = 0; c < count(numberOf); ++c) numberOf[c] = touched.insert(vertexOf[c]);

  std::vector<std::vector<Entry>> outgoing(graph.team().size());
  sumEdgesByGroup(graph.local(), numberOf, touched.size(), [&](int k, RowSum& sums) {
    const Id row = touched.ids()[k];
    std::vector<Entry>& box = outgoing[coarse.ownerOf(row)];
    sums.drain([&](int neighbour, double cost) { box.push_back({row, touched.ids()[neighbour], cost}); });
  });
  return Matrix::fromEntries(coarse, coarse, graph.team().route(std::move(outgoing)).items);
}

}  // namespace

CoarseGraph coarsen(const Matrix& graph, const std::vector<Id>& weights, const MergeRule& rule) {
  const std::vector<Id> leader = findLeaders(graph, choosePartners(graph, weights, rule));
  std::vector<Id> number(leader.size()), vertexOf(leader.size());
  Id leaders = 0;
  for (int v = 0; v < count(leader); ++v) number[v] = leader[v] == graph.columnId(v) ? leaders++ : none;
  const Layout coarse(graph.team(), leaders);
  for (Id& k : number) k += coarse.first();
  Exchange(graph.rows(), leader).importFrom(number.data(), vertexOf.data());
  Exchange toFine(coarse, vertexOf);

  // An export takes one value for each coarse vertex from each rank, so the members' weights are summed
  // first.
  IdTable mine;
  std::vector<Id> shares, coarseWeights(coarse.local());
  for (int v = 0; v < count(vertexOf); ++v) {
    const int k = mine.insert(vertexOf[v]);
    shares.resize(mine.size());
    shares[k] += weights[v];
  }
  Exchange(coarse, mine.ids()).exportTo(shares.data(), coarseWeights.data(), add);

  graph.fillGhosts(vertexOf);
  return {mergeEdges(graph, coarse, vertexOf), std::move(coarseWeights), std::move(toFine)};
}

}  // namespace Cimmino::detail
