#include "Cimmino/partition/EdgeSample.hpp"

#include <cmath>

#include "Cimmino/core/Kernels.hpp"

namespace Cimmino::detail {
namespace {

/// The level at which the edges up to `limit` share the places that those above it leave.
double levelBelow(const Csr& edges, int v, int places, double limit) {
  double sum = 0;
  edges.forRow(v, [&](int /*neighbour*/, double cost) {
    places -= cost > limit ? 1 : 0;
    sum += cost > limit ? 0 : cost;
  });
  return sum / std::max(1, places);
}

}  // namespace

Matrix sampleEdges(const Matrix& graph, int perVertex) {
  const Csr& edges = graph.local();
  const std::size_t longestKept = std::size_t{3} * perVertex;
  std::vector<float> level(edges.rows());  // Single precision is blind to differences of rounding.
  forEach(edges.rows(), [&](int v) {
    if (edges.length(v) <= longestKept) return;
    level[v] = static_cast<float>(levelBelow(edges, v, perVertex, levelBelow(edges, v, perVertex, HUGE_VAL)));
  });
  graph.fillGhosts(level);
  // The sum of two tokens, modulo 2^32, is an edge's lot at both its ends.
  std::vector<std::uint32_t> token(graph.localColumns());
  for (int c = 0; c < count(token); ++c) token[c] = static_cast<std::uint32_t>(mix(graph.columnId(c)));

  Csr sample;
  sample.reserve(std::min(edges.entries(), longestKept * edges.rows()));
  forEach(edges.rows(), [&](int v) {
    edges.forRow(v, [&](int c, double cost) {
      const double least = std::min(level[v], level[c]);
      if (cost >= least * 0x1p-32 * (token[v] + token[c])) sample.append(c, std::max(cost, least));
    });
    sample.endRow();
  });
  return graph.withEntries(std::move(sample));
}

}  // namespace Cimmino::detail
