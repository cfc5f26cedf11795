#include "Cimmino/partition/SummedGraph.hpp"

#include "Cimmino/linalg/RowSum.hpp"

namespace Cimmino::detail {
namespace {

/// Each edge in the row of its first end, and with `mirrors` in that of its second too.
class EdgesByEnd {
 public:
  EdgesByEnd(const std::vector<Edge>& edges, int vertices, bool mirrors) : start_(vertices + 2) {
    const auto forEnds = [&](auto visit) {
      for (const auto& [from, to, cost] : edges) {
        visit(from, to, cost);
        if (mirrors) visit(to, from, cost);
      }
    };
    forEnds([&](int v, int /*u*/, float /*cost*/) { ++start_[v + 2]; });
    std::partial_sum(start_.begin(), start_.end(), start_.begin());
    ends_.resize(start_.back());
    forEnds([&](int v, int u, float cost) { ends_[start_[v + 1]++] = {u, cost}; });
  }

  std::size_t size() const { return ends_.size(); }
  void addRow(int v, RowSum& sums) const {
    for (std::size_t k = start_[v]; k < start_[v + 1]; ++k) sums.add(ends_[k].first, ends_[k].second);
  }

 private:
  std::vector<std::size_t> start_;
  std::vector<std::pair<int, float>> ends_;
};

}  // namespace

Matrix summedGraph(LocalNumbering numbering, std::vector<Edge> edges, bool mirrors) {
  const Layout& layout = numbering.layout;
  const EdgesByEnd mine(std::exchange(edges, {}), numbering.all(), mirrors);
  std::vector<std::vector<Entry>> outgoing(layout.team().size());
  RowSum sums(numbering.all());
  for (int v = layout.local(); v < numbering.all(); ++v) {
    const Id id = numbering.idOf(v);
    mine.addRow(v, sums);
    sums.drain([&, box = &outgoing[layout.ownerOf(id)]](int u, double cost) {
      box->push_back({id, numbering.idOf(u), cost});
    });
  }
  for (const auto& [from, to, cost] : layout.team().route(std::move(outgoing)).items)
    edges.push_back({layout.localOf(from), numbering(to), static_cast<float>(cost)});
  const EdgesByEnd theirs(std::exchange(edges, {}), layout.local(), false);

  if (theirs.size() > 0) sums = RowSum(numbering.all());
  Csr graph;
  graph.reserve(mine.size() + theirs.size());
  for (int v = 0; v < layout.local(); ++v, graph.endRow()) {
    mine.addRow(v, sums);
    theirs.addRow(v, sums);
    sums.drain([&](int u, double cost) { graph.append(u, cost); });
  }
  return Matrix::withGhosts(layout, layout, std::move(graph), numbering.ghosts.ids());
}

}  // namespace Cimmino::detail
