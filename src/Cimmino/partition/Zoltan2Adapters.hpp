#pragma once

#include <Zoltan2_GraphAdapter.hpp>
#include <Zoltan2_MatrixAdapter.hpp>
#include <cmath>

#include "Cimmino/linalg/Matrix.hpp"

namespace Cimmino::detail {

/// Integer weights and local numbers, and global IDs of the given type.
template <class Global>
using ZoltanTypes = Zoltan2::BasicUserTypes<int, int, Global>;

/// A matrix's pattern as Zoltan2 reads it.
template <class Global>
struct Pattern {
  explicit Pattern(const Matrix& matrix) : ids(matrix.rows().local()), neighbours(matrix.local().entries()) {
    if (neighbours.size() > std::numeric_limits<int>::max()) {
      throw InputError("one rank holds over 2147483647 edges of the graph to partition; use more ranks");
    }
    for (int i = 0; i < count(ids); ++i) ids[i] = static_cast<Global>(matrix.rows().first() + i);
    const std::vector<Id> idOf = matrix.columnIds();
    offsets.assign(matrix.local().start.begin(), matrix.local().start.end());
    std::transform(matrix.local().index.begin(), matrix.local().index.end(), neighbours.begin(),
                   [&](int c) { return static_cast<Global>(idOf[c]); });
  }

  std::vector<Global> ids;
  std::vector<typename Zoltan2::InputTraits<ZoltanTypes<Global>>::offset_t> offsets;
  std::vector<Global> neighbours;
};

/// The RIP graph with the weights `ceil(alpha * cost)`, scaled so that their sums fit in 32 bits. Its IDs
/// then do too.
class RipAdapter : public Zoltan2::GraphAdapter<ZoltanTypes<int>> {
 public:
  RipAdapter(const Matrix& graph, const std::vector<Id>& weights) : pattern_(graph) {
    const std::vector<double>& costs = graph.local().value;
    const double alpha = scaleFor(graph.team(), costs, 1e6);
    // The small shift keeps a cost such as 0.5 from rounding two ways on two rank counts.
    edgeWeights_.resize(costs.size());
    std::transform(costs.begin(), costs.end(), edgeWeights_.begin(),
                   [=](double cost) { return std::max(1, static_cast<int>(alpha * cost + 0.999)); });
    const double beta = scaleFor(graph.team(), weights, 1);
    for (const Id weight : weights) {
      vertexWeights_.push_back(static_cast<int>(std::ceil(beta * static_cast<double>(weight))));
    }
  }

  std::size_t getLocalNumVertices() const override { return pattern_.ids.size(); }
  std::size_t getLocalNumEdges() const override { return pattern_.neighbours.size(); }
  void getVertexIDsView(const gno_t*& ids) const override { ids = pattern_.ids.data(); }
  void getEdgesView(const offset_t*& offsets, const gno_t*& neighbours) const override {
    offsets = pattern_.offsets.data();
    neighbours = pattern_.neighbours.data();
  }
  int getNumWeightsPerVertex() const override { return 1; }
  void getVertexWeightsView(const scalar_t*& weights, int& stride, int /*which*/) const override {
    weights = vertexWeights_.data();
    stride = 1;
  }
  int getNumWeightsPerEdge() const override { return 1; }
  void getEdgeWeightsView(const scalar_t*& weights, int& stride, int /*which*/) const override {
    weights = edgeWeights_.data();
    stride = 1;
  }

 private:
  /// The largest power of two, up to `most`, at which the rounded-up values sum to less than 2^30.
  template <class T>
  static double scaleFor(const Team& team, const std::vector<T>& values, double most) {
    const double room = 0x1p30 - team.sum(static_cast<double>(values.size()));
    if (room <= 0) {
      throw InputError(
          "the graph to partition is too large for the 32-bit integers of METIS and Scotch; set "
          "Partition/Backend to Scotch, which coarsens it first, or Partition/Method to Uniform or User");
    }
    const double total = team.sum(std::accumulate(values.begin(), values.end(), 0.0));
    return std::exp2(std::floor(std::log2(total * most < room ? most : room / total)));
  }

  Pattern<int> pattern_;
  std::vector<int> vertexWeights_, edgeWeights_;
};

/// Rows as vertices and columns as nets.
class ColumnNetAdapter : public Zoltan2::MatrixAdapter<ZoltanTypes<Id>> {
 public:
  explicit ColumnNetAdapter(const Matrix& matrix) : pattern_(matrix), columns_(matrix.localColumns()) {}

  std::size_t getLocalNumRows() const override { return pattern_.ids.size(); }
  std::size_t getLocalNumColumns() const override { return columns_; }
  std::size_t getLocalNumEntries() const override { return pattern_.neighbours.size(); }
  bool CRSViewAvailable() const override { return true; }
  void getRowIDsView(const gno_t*& ids) const override { ids = pattern_.ids.data(); }
  using MatrixAdapter::getCRSView;
  void getCRSView(Teuchos::ArrayRCP<const offset_t>& offsets,
                  Teuchos::ArrayRCP<const gno_t>& columns) const override {
    offsets = Teuchos::arcpFromArrayView(Teuchos::arrayViewFromVector(pattern_.offsets));
    columns = Teuchos::arcpFromArrayView(Teuchos::arrayViewFromVector(pattern_.neighbours));
  }

 private:
  Pattern<Id> pattern_;
  std::size_t columns_;
};

}  // namespace Cimmino::detail
