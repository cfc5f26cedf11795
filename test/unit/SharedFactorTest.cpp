// One block whose rows, vectors and factors stay on their ranks.

#include "Cimmino/graph/NodeGraph.hpp"
#include "Cimmino/inverse/Inverses.hpp"
#include "Cimmino/io/Gallery.hpp"
#include "Support.hpp"

namespace Cimmino::detail {
namespace {

/// The rows and the columns lie differently, and the first rank has no rows if there are others.
Matrix unevenly(const Dense& a) {
  const Team team = world();
  const int pairs = a.rows() / 2, holders = std::max(1, team.size() - 1),
            holder = team.rank() - (team.size() - holders);
  const Layout rows(team, holder < 0 ? 0 : 2 * (pairs / holders + (holder < pairs % holders ? 1 : 0)));
  const Layout columns(team, Id{2} * Layout::even(team, pairs).local());
  std::vector<Entry> entries;
  for (const Id i : rows.ownIds()) {
    for (int j = 0; j < a.columns(); ++j) {
      if (const double value = a(static_cast<int>(i), j); value != 0) entries.push_back({i, j, value});
    }
  }
  return Matrix::fromEntries(rows, columns, std::move(entries));
}

TEST(SharedFactors, SolveBothWaysWhereverTheVectorsLie) {
  constexpr int n = 120;
  const Dense real = randomSparse(n / 2, 1), imaginary = randomSparse(n / 2, 2);
  Dense a(n, n);
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < n; ++j)
      a(i, j) = i % 2 == j % 2 ? real(i / 2, j / 2) : (i % 2 - j % 2) * 0.1 * imaginary(i / 2, j / 2);
  }
  for (int kind = 0; kind < 8; ++kind) {
    const Matrix b = kind % 2 == 0 ? unevenly(a) : distribute(a);
    FactoredOptions options{{"MUMPS", kind / 2 % 2 == 0 ? Precision::Double : Precision::Single}, true};
    options.factor.isComplex = kind / 4 > 0 && !world().any(b.rows().local() % 2 > 0);
    const InversePointer inverse = factored(options)(b);
    inverse->analyze();
    for (const int width : {3, 1}) {
      ASSERT_EQ(inverse->factor(HUGE_VAL, width == 1).kind, Verdict::Sound);
      inverse->reserve(width);
      const Dense f = randomDense(n, width, kind);
      for (const bool transposed : {false, true}) {
        const Layout &from = transposed ? b.columns() : b.rows(), &to = transposed ? b.rows() : b.columns();
        Panel in(from.local(), width), out(to.local(), width);
        for (int i = 0; i < in.rows(); ++i) {
          for (int j = 0; j < width; ++j) in(i, j) = f(static_cast<int>(from.first()) + i, j);
        }
        inverse->solve(in, out, transposed);
        EXPECT_LT(distance(gatherDense(to, out), solveDense(transposed ? transpose(a) : a, f)),
                  options.factor.isLight() ? 1e-3 : 1e-11)
            << "kind " << kind << (transposed ? ", transposed" : "");
      }
    }
  }
}

/// Each entry of a stencil becomes a block. `keeps` says which of its entries are stored.
Matrix withBlocksOf(const Matrix& scalar, int side, const std::function<bool(int, int, Id)>& keeps) {
  const Layout rows(world(), Id{side} * scalar.rows().local());
  std::vector<Entry> entries;
  for (int i = 0; i < scalar.rows().local(); ++i) {
    scalar.local().forRow(i, [&](int c, double value) {
      for (int k = 0; k < side * side; ++k) {
        if (keeps(k / side, k % side, scalar.columnId(i) + scalar.columnId(c)))
          entries.push_back(
              {side * scalar.columnId(i) + k / side, side * scalar.columnId(c) + k % side, value});
      }
    });
  }
  return Matrix::fromEntries(rows, rows, std::move(entries));
}

TEST(SharedFactors, AreOrderedByNodesEvenWhereZerosWereDropped) {
  const Matrix scalar = generate(world(), "convection3d:12").matrix;
  const auto nodes = static_cast<double>(scalar.rows().global());
  const double edges = static_cast<double>(scalar.globalEntries()) - nodes;
  EXPECT_EQ(NodeGraph(scalar, false).nodes(), nodes);
  for (const int side : {2, 3, 7}) {
    const auto keeps = [=](int i, int j, Id where) { return side == 7 || i == j || (i + j + where) % 3 > 0; };
    NodeGraph graph(withBlocksOf(scalar, side, keeps), true);
    EXPECT_EQ(std::pair(graph.nodes(), graph.edges()), std::pair(nodes, edges)) << side;
    std::vector<int> place = std::move(graph).dissectionOfRows();
    EXPECT_EQ(count(place), world().isRoot() ? side * nodes : 0);
    for (int i = 0; i < count(place); ++i) EXPECT_EQ(place[i] - place[i - i % side], i % side);
    std::sort(place.begin(), place.end());
    for (int i = 0; i < count(place); ++i) EXPECT_EQ(place[i], i);
  }
}

}  // namespace
}  // namespace Cimmino::detail
