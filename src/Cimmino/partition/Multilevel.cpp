#include "Cimmino/partition/Partitioners.hpp"

#include "Cimmino/linalg/RowSum.hpp"
#include "Cimmino/parallel/IdTable.hpp"
#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {
namespace {

constexpr int none = -1;

/// Which vertices may merge.
struct MergeRule {
  Id settled;  ///< A vertex of this weight is left alone. Among the others, light partners are preferred.
  int seed;    ///< Breaks ties.
};

struct CoarseGraph {
  Matrix graph;
  std::vector<Id> weights;
  /// From the coarse vertices to this rank's fine ones.
  Exchange toFine;
};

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

/// Merges each vertex with the neighbour across its costliest edge, across ranks too.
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

/// The weight that this rank may add to each part, and take from it, without asking the others.
struct Allowance {
  std::vector<double> gain, loss;
};

Allowance allowanceOf(const Team& team, const std::vector<Id>& weights, const std::vector<int>& part,
                      const PartitionOptions& options) {
  const int parts = options.blocks;
  std::vector<Id> load(parts), sharers(parts);
  for (int v = 0; v < count(weights); ++v) load[part[v]] += weights[v];
  for (const int p : part) sharers[p] = 1;
  team.reduce(load.data(), parts, MPI_SUM);
  team.reduce(sharers.data(), parts, MPI_SUM);

  const double mean = std::accumulate(load.begin(), load.end(), 0.0) / parts;
  Allowance allowance;
  for (int p = 0; p < parts; ++p) {
    const double share = 1 / std::max(1.0, static_cast<double>(sharers[p]));
    allowance.gain.push_back(share *
                             ((1 + options.allowedImbalance()) * mean - static_cast<double>(load[p])));
    allowance.loss.push_back(share * (static_cast<double>(load[p]) - mean / 2));
  }
  return allowance;
}

/// One sweep. Beside another rank's vertex, moves go only up or only down in part number, so that two
/// neighbours cannot trade places. Returns the number of moves.
Id sweep(const Matrix& graph, const std::vector<Id>& weights, Allowance allowance, bool upwards,
         std::vector<int>& part) {
  const int vertices = count(weights);
  RowSum ties(count(allowance.gain));
  Id moves = 0;
  for (int v = 0; v < vertices; ++v) {
    const int current = part[v];
    const auto weight = static_cast<double>(weights[v]);
    bool shared = false;
    double currentTie = 0;
    graph.local().forRow(v, [&](int c, double cost) {
      shared = shared || c >= vertices;
      if (part[c] == current) {
        currentTie += cost;
      } else {
        ties.add(part[c], cost);
      }
    });
    int best = current;
    double bestTie = currentTie;
    ties.drain([&](int p, double tie) {
      const bool allowed = allowance.gain[p] >= weight && (!shared || upwards == (p > current));
      // An even trade is taken when it evens the load: it frees room for later moves.
      const bool evens = allowance.gain[p] - weight > allowance.gain[best];
      if (allowed && tie > bestTie * (evens ? 1 - 1e-9 : 1 + 1e-9)) {
        best = p;
        bestTie = tie;
      }
    });
    if (best == current || allowance.loss[current] < weight) continue;
    part[v] = best;
    allowance.gain[best] -= weight;
    allowance.gain[current] += weight;
    allowance.loss[current] -= weight;
    ++moves;
  }
  return moves;
}

/// Lowers the cut by moving vertices to the part that they are most tied to, within the imbalance.
void refineCut(const Matrix& graph, const std::vector<Id>& weights, const PartitionOptions& options,
               std::vector<int>& part) {
  constexpr int mostSweeps = 8;
  for (int pass = 0, idle = 0; pass < mostSweeps && idle < 2; ++pass) {
    graph.fillGhosts(part);
    const Id moves =
        sweep(graph, weights, allowanceOf(graph.team(), weights, part, options), pass % 2 == 0, part);
    idle = graph.team().sum(moves) * 2000 <= graph.rows().global() ? idle + 1 : 0;
  }
  part.resize(weights.size());
}

}  // namespace

std::vector<int> partitionDistributed(const Matrix& graph, const std::vector<Id>& weights,
                                      const PartitionOptions& options) {
  constexpr Id coarsestPerBlock = 200;
  constexpr double leastShrinkage = 0.9;
  const Id vertices = graph.rows().global();
  const Id coarsest = coarsestPerBlock * options.blocks;

  std::vector<int> part;
  bool done = false;
  if (vertices > coarsest) {
    const Id total = graph.team().sum(std::accumulate(weights.begin(), weights.end(), Id{0}));
    const CoarseGraph coarse = coarsen(graph, weights, {2 + total / coarsest, options.seed});
    done = static_cast<double>(coarse.graph.rows().global()) < leastShrinkage * static_cast<double>(vertices);
    if (done) {
      const std::vector<int> coarsePart = partitionDistributed(coarse.graph, coarse.weights, options);
      part.resize(weights.size());
      coarse.toFine.importFrom(coarsePart.data(), part.data());
    }
  }
  if (!done) part = partitionGraph(graph, weights, options, Backend::Scotch);
  refineCut(graph, weights, options, part);
  return part;
}

}  // namespace Cimmino::detail
