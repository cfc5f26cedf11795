#include "Cimmino/graph/NodeGraph.hpp"

#include <array>

#include "Cimmino/graph/Ordering.hpp"

namespace Cimmino::detail {
namespace {

/// The side of the blocks that the matrix consists of, or 1. An assembly may have dropped the zeros in them,
/// so they need only be over half full, which those of a scalar stencil are not.
int blockSideOf(const Matrix& square) {
  constexpr int largest = 6, samples = 200;
  constexpr double leastShared = 0.9, asGood = 0.95;
  double leastFilled = 0.55;
  const Id first = square.rows().first();
  int found = 1;
  std::vector<Id> blocks;
  for (int side = 2; side <= largest; ++side) {
    std::array<double, 3> sums{};  // The entries, the blocks that each row touches, and those of all.
    const int step = side * (square.rows().local() / (side * samples) + 1);
    for (int i = static_cast<int>((side - first % side) % side); i + side <= square.rows().local();
         i += step) {
      blocks.clear();
      for (int row = i; row < i + side; ++row) {
        const std::size_t before = blocks.size();
        square.local().forRow(row,
                              [&](int c, double /*value*/) { blocks.push_back(square.columnId(c) / side); });
        sums[0] += static_cast<double>(blocks.size() - before);
        blocks.erase(std::unique(blocks.begin() + before, blocks.end()), blocks.end());
      }
      sums[1] += count(blocks);
      std::sort(blocks.begin(), blocks.end());
      sums[2] += side * static_cast<double>(std::unique(blocks.begin(), blocks.end()) - blocks.begin());
    }
    square.team().reduce(sums.data(), sums.size(), MPI_SUM);
    if (!(sums[0] > leastFilled * side * sums[2] && sums[1] > leastShared * sums[2])) continue;
    found = side;
    leastFilled = std::max(leastFilled, asGood * sums[0] / (side * sums[2]));
  }
  return found;
}

}  // namespace

NodeGraph::NodeGraph(const Matrix& square, bool isSymmetric)
    : team_(square.team()), isSymmetric_(isSymmetric) {
  const Csr& a = square.local();
  const auto columnsFrom = [&](int i) { return a.index.data() + a.start[i]; };
  std::vector<bool> repeats(a.rows());
  for (int i = 1; i < a.rows(); ++i)
    repeats[i] = std::equal(columnsFrom(i - 1), columnsFrom(i), columnsFrom(i), columnsFrom(i + 1));
  const int side = blockSideOf(square);
  const bool byBlocks =
      square.rows().global() < side * team_.sum<Id>(std::count(repeats.begin(), repeats.end(), false));
  std::vector<int> nodeOf(a.rows());
  for (int i = 0; i < a.rows(); ++i) {
    const bool goesOn = byBlocks ? i > 0 && (square.rows().first() + i) % side > 0 : repeats[i];
    if (!goesOn) sizes_.push_back(0);
    ++sizes_.back();
    nodeOf[i] = count(sizes_) - 1;
  }
  const auto first = static_cast<int>(Layout(team_, count(sizes_)).first());
  for (int& node : nodeOf) node += first;
  nodeOf = lookUp(square.rows(), nodeOf, square.columnIds());

  // The columns of a row rise, and so do their nodes.
  std::vector<int> row, both;
  for (int node = 0, i = 0; node < count(sizes_); ++node, links_.endRow()) {
    both.clear();
    for (const int end = i + sizes_[node]; i < end; ++i) {
      row.clear();
      a.forRow(i, [&](int c, double /*value*/) {
        const int other = nodeOf[c];
        const bool isKept = isSymmetric ? other < first + node : other != first + node;
        if (isKept && (row.empty() || row.back() != other)) row.push_back(other);
      });
      if (row == both) continue;
      both.insert(both.end(), row.begin(), row.end());
      std::sort(both.begin(), both.end());
      both.erase(std::unique(both.begin(), both.end()), both.end());
    }
    links_.index.insert(links_.index.end(), both.begin(), both.end());
  }
}

std::vector<int> NodeGraph::dissectionOfRows() && {
  SerialGraph graph = graphOf(viewOf(gatherRows(team_, std::move(links_), false)));
  const std::vector<int> sizes = team_.gather(sizes_).items;
  if (std::any_of(sizes.begin(), sizes.end(), [](int size) { return size > 1; })) graph.vertexWeight = sizes;
  const std::vector<int> placeOfNode = dissectionOrder(team_, graph);
  std::vector<int> firstAt(sizes.size() + 1), place;
  for (int node = 0; node < count(sizes); ++node) firstAt[placeOfNode[node] + 1] = sizes[node];
  std::partial_sum(firstAt.begin(), firstAt.end(), firstAt.begin());
  place.reserve(firstAt.back());
  for (int node = 0; node < count(sizes); ++node) {
    for (int k = 0; k < sizes[node]; ++k) place.push_back(firstAt[placeOfNode[node]] + k);
  }
  return place;
}

}  // namespace Cimmino::detail
