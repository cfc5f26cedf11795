#include "Cimmino/partition/Refinement.hpp"

namespace Cimmino::detail {
namespace {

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
  std::vector<double> tie(allowance.gain.size());
  std::vector<int> touched;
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
        return;
      }
      if (tie[part[c]] == 0) touched.push_back(part[c]);
      tie[part[c]] += cost;
    });
    int best = current;
    double bestTie = currentTie;
    for (const int p : touched) {
      const bool allowed = allowance.gain[p] >= weight && (!shared || upwards == (p > current));
      // An even trade is taken when it evens the load: it frees room for later moves.
      const bool evens = allowance.gain[p] - weight > allowance.gain[best];
      if (allowed && tie[p] > bestTie * (evens ? 1 - 1e-9 : 1 + 1e-9)) {
        best = p;
        bestTie = tie[p];
      }
      tie[p] = 0;
    }
    touched.clear();
    if (best == current || allowance.loss[current] < weight) continue;
    part[v] = best;
    allowance.gain[best] -= weight;
    allowance.gain[current] += weight;
    allowance.loss[current] -= weight;
    ++moves;
  }
  return moves;
}

}  // namespace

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

}  // namespace Cimmino::detail
