#include "Cimmino/partition/Clustering.hpp"

#include <cmath>
#include <numeric>

#include "Cimmino/partition/RipGraph.hpp"
#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {
namespace {

/// A size and an ID in one integer, which orders by the size first. From 2^33 IDs on, the size loses digits.
class Keys {
 public:
  explicit Keys(Id ids) {
    while (ids >> (usualBits + lost_) > 0) ++lost_;
  }
  std::uint64_t of(std::uint64_t order, Id id) const {
    return order >> lost_ << (usualBits + lost_) | static_cast<std::uint64_t>(id);
  }
  Id idIn(std::uint64_t key) const {
    return static_cast<Id>(key & ((std::uint64_t{1} << (usualBits + lost_)) - 1));
  }

 private:
  static constexpr unsigned usualBits = 33;
  unsigned lost_ = 0;
};

/// For each own vertex, the neighbour across its costliest edge, if it has one.
std::vector<Id> strongestNeighbours(const LocalNumbering& numbering, const Exchange& halo,
                                    const std::vector<Edge>& edges, int seed) {
  struct Vertex {
    Id id;
    std::uint64_t best;
  };
  std::vector<Vertex> vertices(numbering.all());
  for (int c = 0; c < count(vertices); ++c) vertices[c].id = numbering.idOf(c);
  const Keys keys(numbering.layout.global());
  const std::uint64_t salt = mix(seed);
  for (std::size_t k = 0; k < edges.size(); ++k) {
    __builtin_prefetch(&vertices[edges[std::min(k + Csr::prefetchDistance, edges.size() - 1)].to]);
    Vertex &from = vertices[edges[k].from], &to = vertices[edges[k].to];
    // A jitter of a few percent, alike in both directions, breaks ties.
    const std::uint64_t jitter = mix(salt + (from.id + std::uint64_t{1}) * (to.id + 1) - 1) >> 45U;
    const std::uint64_t rating = coarseOrder(edges[k].cost) + jitter + 1;
    from.best = std::max(from.best, keys.of(rating, to.id));
    to.best = std::max(to.best, keys.of(rating, from.id));
  }
  std::vector<Id> neighbour(numbering.layout.local());
  halo.exportTo(vertices.data() + neighbour.size(), vertices.data(),
                [](const Vertex& a, const Vertex& b) { return a.best < b.best ? b : a; });
  for (int v = 0; v < count(neighbour); ++v)
    neighbour[v] = vertices[v].best > 0 ? keys.idIn(vertices[v].best) : noPiece;
  return neighbour;
}

/// Writes the edges that still join two pieces to `kept`, which may be `edges`.
void renumber(const std::vector<Edge>& edges, const std::vector<int>& number, std::vector<Edge>& kept) {
  kept.resize(edges.size());
  std::size_t size = 0;
  for (const Edge& edge : edges) {
    const Edge moved = kept[size] = {number[edge.from], number[edge.to], edge.cost};
    size += moved.from != moved.to ? 1 : 0;  // A branch here would be mispredicted.
  }
  kept.resize(size);
}

}  // namespace

StarGraph::StarGraph(const Matrix& scaled) : scaled_(scaled), numbering_{scaled.rows()} {
  struct Column {
    double sum = 0;
    /// The key of its largest entry and that entry's row; and later the row's local number.
    std::uint64_t centre = 0;
    Id length = 0;
  };
  const auto combine = [](const Column& a, const Column& b) {
    return Column{a.sum + b.sum, std::max(a.centre, b.centre), a.length + b.length};
  };
  const Csr& a = scaled.local();
  const Id first = scaled.rows().first();
  const Keys keys(scaled.rows().global());
  std::vector<Column> columns(scaled.localColumns());
  for (int i = 0; i < a.rows(); ++i) {
    a.forRow(i, columns.data(), [&](int c, double value) {
      columns[c] =
          combine(columns[c], {std::abs(value), keys.of(coarseOrder(std::abs(value)), first + i), 1});
    });
  }
  scaled.combineGhosts(columns, combine);
  for (Column& column : columns) column.centre = numbering_(keys.idIn(column.centre));

  const auto limit = static_cast<double>(usualColumnLimit(scaled));
  edges_.resize(a.entries());
  std::size_t size = 0;
  for (int i = 0; i < a.rows(); ++i) {
    a.forRow(i, columns.data(), [&](int c, double value) {
      const Column& column = columns[c];
      // The share of a dense column that counts.
      const double kept = std::min(1.0, limit / static_cast<double>(column.length));
      const Edge edge =
          edges_[size] = {i, static_cast<int>(column.centre),
                          static_cast<float>(std::abs(value) * (column.sum - std::abs(value)) * kept * kept)};
      size += edge.from != edge.to && value != 0 ? 1 : 0;
    });
  }
  edges_.resize(size);
}

std::pair<JoinedPieces, Matrix> StarGraph::merged(Id fewestRows, int seed, Leader leader) const {
  LocalNumbering numbering = numbering_;
  std::vector<Id> rows(numbering.layout.local(), 1), pieceOfRow(rows.size());
  std::iota(pieceOfRow.begin(), pieceOfRow.end(), 0);  // By local number, until the end.
  std::vector<Edge> between;
  // Each round at least doubles the size of the smallest piece that has a neighbour.
  for (Id smallest = 1; smallest == 1 || smallest < fewestRows; smallest *= 2) {
    const std::vector<Edge>& edges = smallest == 1 ? edges_ : between;
    const Exchange halo(numbering.layout, numbering.ghosts.ids());
    std::vector<Id> partner = strongestNeighbours(numbering, halo, edges, seed);
    for (int v = 0; v < count(rows); ++v) partner[v] = rows[v] < fewestRows ? partner[v] : noPiece;
    JoinedPieces joined = joinPartners(numbering.layout, partner, rows, leader);
    std::vector<Id>& ids = joined.ofSmaller;
    ids.resize(numbering.all());
    halo.importFrom(ids.data(), ids.data() + rows.size());
    const bool isLast = joined.layout.global() == numbering.layout.global();
    numbering = {joined.layout};
    std::vector<int> number(ids.size());
    std::transform(ids.begin(), ids.end(), number.begin(), std::ref(numbering));
    renumber(edges, number, between);
    for (Id& piece : pieceOfRow) piece = number[piece];
    rows = std::move(joined.rows);
    if (isLast) break;
  }
  for (Id& piece : pieceOfRow) piece = numbering.idOf(static_cast<int>(piece));
  JoinedPieces pieces{numbering.layout, std::move(rows), std::move(pieceOfRow)};
  return {std::move(pieces), summedGraph(std::move(numbering), std::move(between), true)};
}

RatedPartition StarGraph::rated(Partition partition) const {
  std::vector<int> block = partition.blockOfRow;
  const std::vector<int> ofGhosts = lookUp(scaled_.rows(), block, numbering_.ghosts.ids());
  block.insert(block.end(), ofGhosts.begin(), ofGhosts.end());
  Contraction contraction(scaled_, partition);
  for (const auto& [from, to, cost] : edges_) contraction.add(block[from], block[to], cost);
  return {std::move(partition), contraction.finish()};
}

}  // namespace Cimmino::detail
