#include "Cimmino/partition/Multilevel.hpp"

#include "Cimmino/partition/Coarsening.hpp"
#include "Cimmino/partition/Refinement.hpp"
#include "Cimmino/partition/Zoltan2.hpp"

namespace Cimmino::detail {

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
  if (!done) part = partitionWithScotch(graph, weights, options);
  refineCut(graph, weights, options, part);
  return part;
}

}  // namespace Cimmino::detail
