#include <array>
#include <cmath>

#include "Cimmino/graph/LongLinks.hpp"

namespace Cimmino::detail {
namespace {

/// The bipartite graph of the entries that are not weak. Vertex i is a row, and vertex n + c a column.
class StrongGraph {
 public:
  StrongGraph(const Csr& square, double weak)
      : n_(square.rows()),
        byRow_(filtered(square,
                        [=](int /*row*/, int /*column*/, double value) { return std::abs(value) >= weak; })),
        byColumn_(transpose(byRow_, n_)) {}

  /// Breadth first. It sets `distance(v)`, which is negative until then, and returns the vertices in order.
  template <class Distance>
  std::vector<int> search(int start, Distance distance) const {
    std::vector<int> found{start};
    distance(start) = 0;
    for (std::size_t next = 0; next < found.size(); ++next) {
      const int v = found[next];
      const int shift = v < n_ ? n_ : 0;
      (v < n_ ? byRow_ : byColumn_).forRow(v % n_, [&](int u, double /*value*/) {
        if (distance(u + shift) >= 0) return;
        distance(u + shift) = distance(v) + 1;
        found.push_back(u + shift);
      });
    }
    return found;
  }

 private:
  int n_;
  Csr byRow_, byColumn_;
};

/// Where a vertex lies: its connected piece, and its distances from a few landmarks in that piece.
struct Place {
  static constexpr int small = -1;

  bool isFarFrom(const Place& other) const {
    if (piece == small || other.piece == small) return false;
    // A row and a column that would close a cycle of six entries are still neighbours.
    constexpr int near = 5;
    const auto isNear = [](int a, int b) { return std::abs(a - b) <= near; };
    return piece != other.piece ||
           !std::equal(distance.begin(), distance.end(), other.distance.begin(), isNear);
  }

  int piece = small;
  std::array<int, 4> distance{-1, -1, -1, -1};
};

std::vector<Place> placesOf(const Csr& square, double weak) {
  constexpr std::size_t fewestVertices = 500;
  const StrongGraph graph(square, weak);
  std::vector<Place> places(2 * square.rows());
  for (int start = 0; start < square.rows(); ++start) {
    if (places[start].distance[0] >= 0) continue;
    const auto searchFrom = [&](int landmark, int k) {
      return graph.search(landmark, [&](int v) -> int& { return places[v].distance[k]; });
    };
    const std::vector<int> piece = searchFrom(start, 0);
    if (piece.size() < fewestVertices) continue;
    for (const int v : piece) places[v].piece = start;
    for (int k = 1; k < count(places[start].distance); ++k) {
      // The next landmark is as far from the others as can be.
      const auto nearest = [&](int v) {
        return *std::min_element(places[v].distance.begin(), places[v].distance.begin() + k);
      };
      searchFrom(*std::max_element(piece.begin(), piece.end(),
                                   [&](int a, int b) { return nearest(a) < nearest(b); }),
                 k);
    }
  }
  return places;
}

}  // namespace

std::vector<bool> findLongWeakLinks(const Csr& square, double weak) {
  const std::vector<Place> places = placesOf(square, weak);
  std::vector<bool> isCoupling;
  isCoupling.reserve(square.entries());
  for (int i = 0; i < square.rows(); ++i) {
    square.forRow(i, [&](int c, double value) {
      isCoupling.push_back(std::abs(value) < weak && places[i].isFarFrom(places[square.rows() + c]));
    });
  }
  return isCoupling;
}

}  // namespace Cimmino::detail
