#include "Cimmino/graph/LongLinks.hpp"

#include <array>
#include <cmath>

#include "Cimmino/parallel/IdTable.hpp"
#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {
namespace {

struct Link {
  Id from, to;
};

/// The search follows no more of a vertex's edges, so a dense row or column costs no more than this.
constexpr int mostNeighbours = 300;

/// The matrix as an undirected graph. Unless it is aligned, the columns are vertices after the rows.
class Pattern {
 public:
  Pattern(const Matrix& matrix, bool aligned, bool pairs)
      : matrix_(matrix), firstColumn_(aligned ? 0 : matrix.rows().global()), shift_(pairs ? 1 : 0) {}

  Id vertices() const { return (firstColumn_ + matrix_.columns().global()) >> shift_; }
  Id ofRow(int i) const { return (matrix_.rows().first() + i) >> shift_; }
  Id ofColumn(int c) const { return (firstColumn_ + matrix_.columnId(c)) >> shift_; }

  /// On the root, the edges that leave the root's vertices, in the order of both ends.
  std::vector<Link> edgesAt(std::vector<Id> vertices) const {
    matrix_.team().broadcast(vertices);
    std::sort(vertices.begin(), vertices.end());
    constexpr Id buckets = Id{1} << 20U;
    std::vector<bool> mayBeWanted(buckets);
    for (const Id v : vertices) mayBeWanted[v % buckets] = true;
    const auto isWanted = [&](Id v) {
      return mayBeWanted[v % buckets] && std::binary_search(vertices.begin(), vertices.end(), v);
    };
    std::vector<std::int16_t> wanted(matrix_.localColumns());  // The edges still to be taken of each column.
    for (int c = 0; c < count(wanted); ++c) wanted[c] = isWanted(ofColumn(c)) ? mostNeighbours : 0;

    const Csr& a = matrix_.local();
    std::vector<Link> found;
    for (int i = 0; i < a.rows(); ++i) {
      if (!isWanted(ofRow(i))) continue;
      for (std::size_t k = a.start[i]; k < std::min(a.start[i + 1], a.start[i] + mostNeighbours); ++k)
        found.push_back({ofRow(i), ofColumn(a.index[k])});
    }
    auto row = a.start.begin();
    for (std::size_t k = 0; k < a.entries(); ++k) {
      if (wanted[a.index[k]] == 0) continue;
      --wanted[a.index[k]];
      while (row[1] <= k) ++row;
      found.push_back({ofColumn(a.index[k]), ofRow(static_cast<int>(row - a.start.begin()))});
    }
    std::vector<Link> all = matrix_.team().gather(found).items;
    std::sort(all.begin(), all.end(),
              [](Link x, Link y) { return std::tie(x.from, x.to) < std::tie(y.from, y.to); });
    return all;
  }

 private:
  const Matrix& matrix_;
  Id firstColumn_;
  int shift_;
};

/// Breadth-first searches from the two ends of a link, which do not cross it.
class Surroundings {
 public:
  explicit Surroundings(Link link) : ends_{link.from, link.to}, frontier_{{{link.from}, {link.to}}} {
    for (const int side : {0, 1}) reach(ends_[side], side);
  }

  /// The vertices to go on from: at most `widest` on each side that has not yet reached `most`.
  void listFrontier(int widest, int most, std::vector<Id>& vertices) {
    for (const int side : {0, 1}) {
      frontier_[side].resize(haveMet_ || size_[side] >= most ? 0 : std::min(widest, count(frontier_[side])));
      vertices.insert(vertices.end(), frontier_[side].begin(), frontier_[side].end());
    }
  }

  void advance(const std::vector<Link>& edges) {
    for (const int side : {0, 1}) {
      for (const Id v : std::exchange(frontier_[side], {})) {
        auto edge = std::partition_point(edges.begin(), edges.end(), [=](Link e) { return e.from < v; });
        for (int k = 0; k < mostNeighbours && !haveMet_ && edge != edges.end() && edge->from == v;
             ++k, ++edge) {
          const bool isTheLink = v == ends_[side] && edge->to == ends_[1 - side];
          if (!isTheLink && reach(edge->to, side)) frontier_[side].push_back(edge->to);
        }
      }
    }
  }

  /// A link into a dead end causes no fill.
  bool isLong() const { return !haveMet_ && std::min(size_[0], size_[1]) >= 12; }

 private:
  /// Whether the vertex is new.
  bool reach(Id vertex, int side) {
    const int k = seen_.insert(vertex);
    if (k < count(sideOf_)) {
      haveMet_ = haveMet_ || sideOf_[k] != side;
      return false;
    }
    sideOf_.push_back(side);
    ++size_[side];
    return true;
  }

  std::array<Id, 2> ends_;
  std::array<std::vector<Id>, 2> frontier_;
  std::array<int, 2> size_{};
  IdTable seen_;
  std::vector<int> sideOf_;
  bool haveMet_ = false;
};

bool isWeak(double value) { return std::abs(value) < weakEntry && value != 0; }

/// On the root, about so many of the weak entries. The choice depends on their places alone.
std::vector<Link> sampleWeakEntries(const Matrix& scaled, const Pattern& pattern, double share) {
  const Csr& a = scaled.local();
  std::vector<Link> sample;
  // Rows are drawn first, so that most are not read at all.
  const double ofRows = std::min(1.0, 20 * share);
  for (int i = 0; i < a.rows(); ++i) {
    if (std::abs(noise(0, pattern.ofRow(i))) >= ofRows) continue;
    a.forRow(i, [&](int c, double value) {
      const Link link{pattern.ofRow(i), pattern.ofColumn(c)};
      if (isWeak(value) && std::abs(noise(1 + link.from, link.to)) < share / ofRows) sample.push_back(link);
    });
  }
  return scaled.team().gather(sample).items;
}

}  // namespace

double countLongWeakLinks(const Matrix& scaled, bool aligned, bool pairs, double fewest) {
  const Team& team = scaled.team();
  const std::vector<double>& values = scaled.local().value;
  const double weak = team.sum(static_cast<double>(std::count_if(values.begin(), values.end(), isWeak)));
  if (weak < fewest) return 0;
  constexpr double mostSamples = 200;
  const double share = std::min({1.0, mostSamples / weak, 20 / fewest});
  const Pattern pattern(scaled, aligned, pairs);
  const std::vector<Link> sample = sampleWeakEntries(scaled, pattern, share);
  std::vector<Surroundings> around(sample.begin(), sample.end());

  // Two searches of this size seldom meet by chance.
  const auto vertices = static_cast<double>(pattern.vertices());
  const double most = std::min(150.0, std::sqrt(vertices) / 3);
  const double neighbours = 2 * static_cast<double>(scaled.globalEntries()) / vertices;
  const auto widest = static_cast<int>(std::max(3.0, 2 * most / neighbours));
  for (int step = 0; step < (aligned ? 4 : 6); ++step) {
    std::vector<Id> frontier;
    for (Surroundings& link : around)
      link.listFrontier(widest, step < 2 ? std::numeric_limits<int>::max() : static_cast<int>(most),
                        frontier);
    if (!team.any(!frontier.empty())) break;
    const std::vector<Link> edges = pattern.edgesAt(std::move(frontier));
    for (Surroundings& link : around) link.advance(edges);
  }
  const double found = team.sum(static_cast<double>(
      std::count_if(around.begin(), around.end(), [](const Surroundings& link) { return link.isLong(); })));
  return std::max(0.0, found - 1.5 * std::sqrt(found)) / share;
}

}  // namespace Cimmino::detail
