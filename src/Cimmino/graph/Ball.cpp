#include "Cimmino/graph/MatrixLevels.hpp"

#include <cmath>

#include "Cimmino/parallel/IdTable.hpp"
#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {
namespace {

/// The matrix as an undirected graph that stays on its ranks. Unless it is aligned, the columns are vertices
/// after the rows.
class DistributedGraph {
 public:
  DistributedGraph(const Matrix& matrix, bool aligned)
      : matrix_(matrix), firstColumn_(aligned ? 0 : matrix.rows().global()) {
    if (!aligned || !hasSymmetricPattern(matrix)) transposed_ = matrix.transposed();
    sparseRows_ = withoutDense(matrix.local());
    if (transposed_) sparseColumns_ = withoutDense(transposed_->local());
  }

  /// Calls `visit(k, neighbour)` for the edges of the k-th of this rank's wanted vertices. Dense rows and
  /// columns have none. Collective.
  template <class Visit>
  void fetch(const std::vector<Id>& vertices, Visit visit) const {
    const Id rows = matrix_.rows().global();
    const auto along = [&](const Matrix& lines, const std::optional<Csr>& sparse, Id first, Id end,
                           Id firstNeighbour) {
      std::vector<Id> ids;
      std::vector<int> places;
      for (int k = 0; k < count(vertices); ++k) {
        if (vertices[k] < first || vertices[k] >= end) continue;
        ids.push_back(vertices[k] - first);
        places.push_back(k);
      }
      const FetchedRows found(lines.rows(), lines.columns(), sparse ? *sparse : lines.local(), lines.ghosts(),
                              ids);
      for (int k = 0; k < found.rows(); ++k)
        found.forRow(k, [&](Id id, double /*value*/) { visit(places[k], firstNeighbour + id); });
    };
    along(matrix_, sparseRows_, 0, rows, firstColumn_);
    if (transposed_)
      along(*transposed_, sparseColumns_, firstColumn_, firstColumn_ + matrix_.columns().global(), 0);
  }

 private:
  std::optional<Csr> withoutDense(const Csr& lines) const {
    const auto longest = static_cast<std::size_t>(10 * std::sqrt(matrix_.rows().global()));
    for (int i = 0; i < lines.rows(); ++i) {
      if (lines.length(i) > longest)
        return filtered(lines, [&](int row, int, double) { return lines.length(row) <= longest; });
    }
    return std::nullopt;
  }

  const Matrix& matrix_;
  Id firstColumn_;
  std::optional<Matrix> transposed_;
  std::optional<Csr> sparseRows_, sparseColumns_;
};

/// From the vertices within each number of steps.
double dimensionOf(const std::vector<double>& volumes) {
  if (volumes.size() < 2) return HUGE_VAL;
  const int outer = count(volumes) - 1, inner = outer / 2;
  return std::log(volumes[outer] / volumes[inner]) / std::log((outer + 0.5) / (inner + 0.5));
}

Ball ballIn(int run, const DistributedGraph& whole, const Matrix& matrix, bool aligned, double megabytes) {
  Ball ball;
  // Long rows take more edges to reach as many levels.
  constexpr double fewestEdges = 250'000, usualRows = 10'000, bytesPerEdge = 40;
  constexpr int mostLevels = 100, mostStarts = 8;
  const double perRow =
      static_cast<double>(matrix.globalEntries()) / static_cast<double>(matrix.rows().global());
  const double mostEdges =
      std::min(std::clamp(usualRows * perRow, fewestEdges, 4 * fewestEdges) * (aligned ? 1 : 2),
               megabytes * megabyte / bytesPerEdge);
  const Team& team = matrix.team();
  const Id allRows = matrix.rows().global();
  IdTable seen;
  std::vector<std::pair<int, int>> edges;  // To earlier vertices.
  double fetched = 0;
  std::vector<double> volumes;  // Of the last component.
  int done = 0, start = 0, starts = 0;
  for (int level = 0; level < mostLevels * (aligned ? 1 : 2); ++level) {
    // A row may lie in a small component, such as that of a prescribed value.
    while (team.isRoot() && done == seen.size() && starts < mostStarts) {
      seen.insert((run * allRows + static_cast<Id>(mix(run * mostStarts + ++starts) % allRows)) /
                  Ball::number);
      start = done;
      volumes.clear();
    }
    const double fitting = fetched == 0 ? mostEdges : (mostEdges - fetched) * done / fetched;
    const bool isWhole = seen.size() - done <= fitting;
    const std::vector<Id> frontier(
        seen.ids().begin() + done,
        isWhole ? seen.ids().end() : seen.ids().begin() + done + static_cast<Id>(std::max(0.0, fitting)));
    if (!team.any(!frontier.empty())) break;
    whole.fetch(frontier, [&](int k, Id neighbour) {
      if (const int other = seen.insert(neighbour); other < done + k) edges.emplace_back(done + k, other);
      ++fetched;
    });
    done += count(frontier);
    ball.widest = std::max<double>(
        ball.widest, std::count_if(frontier.begin(), frontier.end(), [=](Id v) { return v < allRows; }));
    if (isWhole) volumes.push_back(done - start);
    if (team.any(!isWhole)) break;
  }
  ball.dimension = done == seen.size() ? 1 : dimensionOf(volumes);

  std::vector<int> number(done);
  const auto isRow = [&](int v) { return seen.ids()[v] < allRows; };
  for (int v = 0; v < done; ++v) number[v] = isRow(v) ? ball.rows++ : 0;
  for (int v = 0, next = ball.rows; v < done; ++v) number[v] = isRow(v) ? number[v] : next++;
  ball.graph = graphFromEdges(done, [&](auto visit) {
    for (const auto& [from, to] : edges) visit(number[from], number[to]);
  });
  std::vector<int> seenFrom(done, -1);
  ball.graph.keepEdges([&](int v, int u) { return std::exchange(seenFrom[u], v) != v; });
  return ball;
}

}  // namespace

void forEachBall(const Matrix& matrix, bool aligned, double megabytes,
                 const std::function<void(Ball&)>& visit) {
  const DistributedGraph whole(matrix, aligned);
  for (int run = 0; run < Ball::number; ++run) {
    if (Ball ball = ballIn(run, whole, matrix, aligned, megabytes); ball.rows > 0) visit(ball);
  }
}

}  // namespace Cimmino::detail
