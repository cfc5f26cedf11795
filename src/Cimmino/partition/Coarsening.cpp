#include "Cimmino/partition/Coarsening.hpp"

#include "Cimmino/parallel/IdTable.hpp"
#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {
namespace {

constexpr int single = -1;

/// The local column of each vertex's partner, or `single`. In each round, every free vertex asks its best
/// free neighbour, and those that ask each other pair up.
std::vector<int> match(const Matrix& graph, const std::vector<Id>& weights, Id heaviest, int seed) {
  constexpr int rounds = 6;
  const int vertices = graph.rows().local();
  const Id first = graph.rows().first();
  std::vector<std::uint32_t> token(graph.localColumns());
  for (int c = 0; c < count(token); ++c) {
    token[c] = static_cast<std::uint32_t>(mix(mix(seed) + graph.columnId(c)));
  }

  std::vector<int> partner(vertices, single);
  std::vector<int> choice(vertices);
  std::vector<Id> load = weights;  // A paired vertex counts as too heavy.
  std::vector<Id> asks(graph.localColumns());
  for (int round = 0; round < rounds; ++round) {
    for (int v = 0; v < vertices; ++v) {
      choice[v] = single;
      // Cost over weight keeps the coarse vertices even. Jitter, alike at both ends, breaks ties.
      double best = -1;
      if (partner[v] == single) {
        graph.local().forRow(v, [&](int c, double cost) {
          if (load[v] + load[c] > heaviest) return;
          const double rating =
              cost * (0x1p36 + (token[v] ^ token[c])) / static_cast<double>(load[v] + load[c]);
          if (rating <= best) return;
          best = rating;
          choice[v] = c;
        });
      }
      asks[v] = choice[v] == single ? -1 : graph.columnId(choice[v]);
    }
    graph.fillGhosts(asks);
    for (int v = 0; v < vertices; ++v) {
      if (choice[v] == single || asks[choice[v]] != first + v) continue;
      partner[v] = choice[v];
      load[v] = heaviest;
    }
    graph.fillGhosts(load);
  }
  return partner;
}

/// The coarse vertices.
struct Pairs {
  std::vector<int> leaders;  ///< The fine vertex that leads each of this rank's.
  Layout layout;
  std::vector<Id> vertexOf;  ///< By local column of the fine graph.
};

Pairs numberPairs(const Matrix& graph, const std::vector<int>& partner) {
  // One of each pair leads. A hash picks it, so that no rank loses all its pairs.
  const auto leads = [&](int v) {
    return partner[v] == single || mix(graph.columnId(v)) < mix(graph.columnId(partner[v]));
  };
  std::vector<int> leaders;
  for (int v = 0; v < count(partner); ++v) {
    if (leads(v)) leaders.push_back(v);
  }
  const Layout layout(graph.team(), count(leaders));
  std::vector<Id> vertexOf(partner.size());
  for (int k = 0; k < count(leaders); ++k) vertexOf[leaders[k]] = layout.first() + k;
  graph.fillGhosts(vertexOf);
  for (int v = 0; v < count(partner); ++v) vertexOf[v] = vertexOf[leads(v) ? v : partner[v]];
  graph.fillGhosts(vertexOf);
  return {std::move(leaders), layout, std::move(vertexOf)};
}

/// The edges of other ranks' vertices whose pairs this rank leads, in coarse numbers and sorted by row.
std::vector<Entry> edgesOfRemotePartners(const Matrix& graph, const Pairs& pairs) {
  std::vector<std::vector<Entry>> outgoing(graph.team().size());
  for (int v = 0; v < graph.rows().local(); ++v) {
    const Id row = pairs.vertexOf[v];
    if (pairs.layout.owns(row)) continue;
    auto& box = outgoing[pairs.layout.ownerOf(row)];
    graph.local().forRow(v, [&](int c, double cost) { box.push_back({row, pairs.vertexOf[c], cost}); });
  }
  std::vector<Entry> arrived = graph.team().route(std::move(outgoing)).items;
  std::stable_sort(arrived.begin(), arrived.end(),
                   [](const Entry& a, const Entry& b) { return a.row < b.row; });
  return arrived;
}

/// Each coarse vertex has the edges of both its members, summed by neighbour.
Matrix mergeEdges(const Matrix& graph, const std::vector<int>& partner, const Pairs& pairs) {
  const std::vector<Id>& vertexOf = pairs.vertexOf;
  const std::vector<Entry> arrived = edgesOfRemotePartners(graph, pairs);
  IdTable columns;
  std::vector<int> columnOf(vertexOf.size());
  for (int c = 0; c < count(columnOf); ++c) columnOf[c] = columns.insert(vertexOf[c]);
  Csr edges;
  std::vector<std::ptrdiff_t> placeOf(columns.size() + arrived.size(), -1);
  auto remote = arrived.begin();
  for (const int v : pairs.leaders) {
    const auto rowStart = static_cast<std::ptrdiff_t>(edges.entries());
    const auto addEdge = [&](int column, double cost) {
      if (column == columnOf[v]) return;
      if (placeOf[column] < rowStart) {
        placeOf[column] = static_cast<std::ptrdiff_t>(edges.entries());
        edges.append(column, 0);
      }
      edges.value[placeOf[column]] += cost;
    };
    for (const int member : {v, partner[v]}) {
      if (member == single || member >= graph.rows().local()) continue;
      graph.local().forRow(member, [&](int c, double cost) { addEdge(columnOf[c], cost); });
    }
    for (; remote != arrived.end() && remote->row == vertexOf[v]; ++remote) {
      addEdge(columns.insert(remote->column), remote->value);
    }
    edges.endRow();
  }
  return {pairs.layout, pairs.layout, std::move(edges), columns.ids()};
}

}  // namespace

CoarseGraph coarsen(const Matrix& graph, const std::vector<Id>& weights, Id heaviest, int seed) {
  std::vector<Id> weight = weights;
  graph.fillGhosts(weight);
  const std::vector<int> partner = match(graph, weight, heaviest, seed);
  Pairs pairs = numberPairs(graph, partner);
  Matrix coarse = mergeEdges(graph, partner, pairs);

  std::vector<Id> coarseWeights;
  for (const int v : pairs.leaders) {
    coarseWeights.push_back(weight[v] + (partner[v] == single ? 0 : weight[partner[v]]));
  }
  pairs.vertexOf.resize(weights.size());
  return {std::move(coarse), std::move(coarseWeights), std::move(pairs.vertexOf)};
}

}  // namespace Cimmino::detail
