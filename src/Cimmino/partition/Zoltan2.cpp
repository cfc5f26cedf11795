#include "Cimmino/partition/Partitioners.hpp"

#include <Zoltan2_AlgZoltan.hpp>

#include "Cimmino/graph/Metis.hpp"
#include "Cimmino/parallel/TpetraMaps.hpp"
#include "Cimmino/partition/Zoltan2Adapters.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino::detail {
namespace {

/// Where METIS is not to be trusted: with so few vertices to a part, it prints complaints and leaves parts
/// empty. Runs of the breadth-first order serve instead.
std::vector<int> tinyParts(const SerialGraph& graph, int parts) {
  const std::vector<int> order = levelSets(graph).order;
  std::vector<int> part(order.size());
  const Id total = std::accumulate(graph.vertexWeight.begin(), graph.vertexWeight.end(), Id{0});
  Id before = 0;
  for (const int v : order) {
    part[v] = static_cast<int>((before + graph.vertexWeight[v] / 2) * parts / std::max(Id{1}, total));
    part[v] = std::min(part[v], parts - 1);
    before += graph.vertexWeight[v];
  }
  return part;
}

/// Gives each empty part a vertex of a part that has several.
void fillEmptyParts(std::vector<int>& part, int parts) {
  std::vector<int> size(parts);
  for (const int p : part) ++size[p];
  int v = 0;
  for (int p = 0; p < parts; ++p) {
    if (size[p] > 0) continue;
    while (size[part[v]] < 2) ++v;
    --size[part[v]];
    part[v++] = p;
  }
}

/// A `Zoltan2::Algorithm` on a graph adapter. Zoltan2 has no METIS back end, and its PT-Scotch one takes
/// neither a seed nor an imbalance.
class GraphAlgorithm : public Zoltan2::Algorithm<RipAdapter> {
 public:
  GraphAlgorithm(Team team, const RipAdapter& adapter, const PartitionOptions& options)
      : team_(std::move(team)), adapter_(adapter), options_(options) {}

  void partition(const Teuchos::RCP<Zoltan2::PartitioningSolution<RipAdapter>>& solution) override {
    const int parts = static_cast<int>(solution->getTargetGlobalNumberOfParts());
    const LocalGraph local(adapter_);
    auto part = Teuchos::rcp(new std::vector<int>(
        options_.backend == Backend::Scotch
            ? scotchPartition(team_, local.copy(), parts, options_.allowedImbalance(), options_.seed)
            : gatherForMetis(local, parts)));
    auto list = Teuchos::arcp(part);
    solution->setParts(list);
  }

 private:
  /// This rank's vertices, with their neighbours' global numbers.
  struct LocalGraph {
    explicit LocalGraph(const RipAdapter& adapter)
        : vertices(adapter.getLocalNumVertices()), edges(adapter.getLocalNumEdges()) {
      int stride = 1;
      adapter.getEdgesView(offsets, neighbours);
      adapter.getVertexWeightsView(vertexWeights, stride, 0);
      adapter.getEdgeWeightsView(edgeWeights, stride, 0);
    }

    SerialGraph copy() const {
      return {{offsets, offsets + vertices + 1},
              {neighbours, neighbours + edges},
              {edgeWeights, edgeWeights + edges},
              {vertexWeights, vertexWeights + vertices}};
    }

    std::size_t vertices, edges;
    const RipAdapter::offset_t* offsets = nullptr;
    const int* neighbours = nullptr;
    const int* vertexWeights = nullptr;
    const int* edgeWeights = nullptr;
  };

  std::vector<int> gatherForMetis(const LocalGraph& local, int parts) const {
    std::vector<int> degrees(local.vertices);
    for (int v = 0; v < count(degrees); ++v) {
      degrees[v] = static_cast<int>(local.offsets[v + 1] - local.offsets[v]);
    }
    SerialGraph whole = gatherGraph(team_, degrees, local.neighbours);
    whole.vertexWeight = team_.gather(local.vertexWeights, local.vertices).items;
    whole.edgeWeight = team_.gather(local.edgeWeights, local.edges).items;
    std::vector<int> part;
    if (team_.isRoot()) {
      constexpr int fewestPerPart = 6;
      part = whole.vertices() / parts < fewestPerPart
                 ? tinyParts(whole, parts)
                 : metisPartition(whole, parts, options_.allowedImbalance(), options_.seed);
      fillEmptyParts(part, parts);
    }
    return team_.scatter(part, degrees.size());
  }

  Team team_;
  const RipAdapter& adapter_;
  PartitionOptions options_;
};

/// Runs an algorithm. Blocks are dealt to ranks later, so the solution need not know of other ranks.
template <class Adapter>
std::vector<int> partsFrom(Zoltan2::Algorithm<Adapter>& algorithm, const Adapter& adapter, int parts) {
  const auto self = commOf(Team(MPI_COMM_SELF));
  Teuchos::ParameterList list;
  list.set("num_global_parts", parts);
  const auto environment = Teuchos::rcp(new Zoltan2::Environment(self));
  environment->resetParameters(list);
  const auto solution = Teuchos::rcp(new Zoltan2::PartitioningSolution<Adapter>(environment, self, 0));
  algorithm.partition(solution);
  const int* part = solution->getPartListView();
  return {part, part + adapter.getLocalNumIDs()};
}

/// PHG ignores the nets that hold over a quarter of the rows. If it then has fewer than there are ranks, it
/// prints a warning that no option silences, and partitions blindly.
bool hasEnoughShortColumns(const Matrix& matrix) {
  std::vector<Id> length(matrix.localColumns());
  for (const int c : matrix.local().index) ++length[c];
  matrix.combineGhosts(length, add);
  const auto isShort = [&](Id entries) { return entries > 0 && 4 * entries <= matrix.rows().global(); };
  return matrix.team().sum<Id>(std::count_if(length.begin(), length.begin() + matrix.columns().local(),
                                             isShort)) >= matrix.team().size();
}

}  // namespace

std::vector<int> partitionGraph(const Matrix& graph, const std::vector<Id>& weights, PartitionOptions options,
                                Backend backend) {
  options.backend = backend;
  const RipAdapter adapter(graph, weights);
  GraphAlgorithm algorithm(graph.team(), adapter, options);
  return partsFrom(algorithm, adapter, options.blocks);
}

std::vector<int> partitionColumnNets(const Matrix& matrix, const PartitionOptions& options) {
  const ColumnNetAdapter adapter(matrix);
  Teuchos::ParameterList list;
  list.set("partitioning_approach", "partition");
  list.sublist("zoltan_parameters")
      .set("DEBUG_LEVEL", "0")
      .set("PHG_OUTPUT_LEVEL", "0")
      .set("LB_METHOD", "HYPERGRAPH")
      .set("HYPERGRAPH_PACKAGE", "PHG")
      .set("PHG_EDGE_SIZE_THRESHOLD", hasEnoughShortColumns(matrix) ? "0.25" : "1")
      .set("REMAP", "0")
      .set("IMBALANCE_TOL", text(1 + options.allowedImbalance()))
      .set("SEED", text(options.seed));
  const auto comm = commOf(matrix.team());
  matrix.team().checkpointWithRoom(128 * matrix.local().entries());
  const auto environment = Teuchos::rcp(new Zoltan2::Environment(list, comm));
  const Teuchos::RCP<const Zoltan2::MatrixAdapter<ZoltanTypes<Id>>> base = Teuchos::rcpFromRef(adapter);
  Zoltan2::AlgZoltan<ColumnNetAdapter> algorithm(environment, comm, base);
  return partsFrom(algorithm, adapter, options.blocks);
}

}  // namespace Cimmino::detail
