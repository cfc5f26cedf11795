#include "Cimmino/partition/Partitioners.hpp"

#include <cmath>

#include "Cimmino/linalg/Kernels.hpp"
#include "Cimmino/platform/Noise.hpp"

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

std::optional<Matrix> sampleEdges(const Matrix& graph, int perVertex) {
  const Csr& edges = graph.local();
  const std::size_t longestKept = std::size_t{3} * perVertex;
  std::vector<float> level(edges.rows());  // Single precision is blind to differences of rounding.
  forEach(edges.rows(), [&](int v) {
    if (edges.length(v) <= longestKept) return;
    level[v] = static_cast<float>(levelBelow(edges, v, perVertex, levelBelow(edges, v, perVertex, HUGE_VAL)));
  });
  const bool thins = std::any_of(level.begin(), level.end(), [](float l) { return l > 0; });
  if (!graph.team().any(thins)) return std::nullopt;
  graph.fillGhosts(level);
  // An edge's lot is the same at both its ends. It is hashed again: a bare sum of tokens would keep only the
  // edges between matching tokens, and so plant a false cut.
  std::vector<std::uint64_t> token(graph.localColumns());
  for (int c = 0; c < count(token); ++c) token[c] = mix(graph.columnId(c));
  const auto lotOf = [&](int a, int b) {
    return 0x1p-32 * static_cast<std::uint32_t>(mix(token[a] + token[b]));
  };

  Csr sample;
  sample.reserve(std::min(edges.entries(), longestKept * edges.rows()));
  for (int v = 0; v < edges.rows(); ++v) {
    edges.forRow(v, [&](int c, double cost) {
      const double least = std::min(level[v], level[c]);
      if (cost >= least * lotOf(v, c)) sample.append(c, std::max(cost, least));
    });
    sample.endRow();
  }
  return graph.withEntries(std::move(sample));
}

}  // namespace Cimmino::detail
