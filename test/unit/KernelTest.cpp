#include "Cimmino/iteration/Orthonormalize.hpp"
#include "Cimmino/linalg/Lanczos.hpp"
#include "Cimmino/platform/Noise.hpp"
#include "Cimmino/platform/Text.hpp"
#include "Support.hpp"

namespace Cimmino::detail {
namespace {

Panel panelOf(const Dense& a) {
  Panel panel(a.rows(), a.columns());
  for (int i = 0; i < a.rows(); ++i) {
    for (int j = 0; j < a.columns(); ++j) panel(i, j) = a(i, j);
  }
  return panel;
}

Dense denseOf(const Panel& panel) { return gatherDense(Layout(Team(MPI_COMM_SELF), panel.rows()), panel); }

TEST(Kernels, SeparatingDependentColumnsLosesNothing) {
  for (int seed = 1; seed <= 20; ++seed) {
    // Twenty columns of rank 12, whose sizes span eight decades.
    Dense mixing = randomDense(12, 20, seed);
    for (int i = 0; i < 12; ++i) {
      for (int j = 0; j < 20; ++j) mixing(i, j) *= std::pow(5.0, -i);
    }
    const Dense a = randomDense(60, 12, seed + 100) * mixing;
    Panel q = panelOf(a);
    const Dense u = separateColumns(Team(MPI_COMM_SELF), q).value_or(Dense(20, 20));
    EXPECT_LT(largest(denseOf(q)), 2) << seed;
    EXPECT_LT(distance(denseOf(q) * u, a), 1e-7) << seed;
  }
}

TEST(Kernels, DenseProductsMatchBlasAtEveryWidth) {
  for (const int width : {1, 2, 3, 4, 5, 8, 9, 16, 20, 33}) {
    for (const int other : {1, 3, 7, 16, width}) {
      SCOPED_TRACE(text(width, " by ", other));
      const Dense x = randomDense(301, width, 1);
      const Dense y = randomDense(301, other, 2);
      const Dense m = randomDense(width, other, 3);
      EXPECT_LT(distance(localInnerProducts(panelOf(x), panelOf(y)), transpose(x) * y), 1e-12);
      Panel product = panelOf(y);
      addProduct(panelOf(x), m, product);
      axpby(-1, panelOf(y), 1, product);
      EXPECT_LT(distance(denseOf(product), x * m), 1e-13);
      Panel source = panelOf(x);
      Panel& target = other == width ? source : product;
      setProduct(source, m, target);
      EXPECT_LT(distance(denseOf(target), x * m), 1e-13);
    }
  }
}

TEST(Kernels, SparseProductsMatchDenseOnes) {
  const Dense a = randomSparse(40, 1);
  const Csr sparse = distribute(a, Team(MPI_COMM_SELF)).local();
  for (const int width : {1, 2, 3, 8, 11, 24}) {
    Dense x = randomDense(40, width, width);
    Dense product(40, width);
    multiply(sparse, 40, panelOf(x), {product.data(), 1, 40});
    EXPECT_LT(distance(product, a * x), 1e-14);
    Panel transposed(40, width);
    addTransposeProduct(sparse, {x.data(), 1, 40}, transposed);
    EXPECT_LT(distance(denseOf(transposed), transpose(a) * x), 1e-14);
  }
}

TEST(Kernels, LanczosFindsTheEndsOfAKnownSpectrum) {
  const Layout rows = Layout::even(world(), 500);
  std::vector<double> diagonal(rows.local());
  std::iota(diagonal.begin(), diagonal.end(), rows.first() + 1);
  Panel start(rows.local(), 1);
  start.fill(1);
  const PanelMap op = [&](const Panel& x, Panel& y) { scaleRows(diagonal.data(), x, y); };
  const Extremes found = lanczos(world(), op, std::move(start), 1000, 1e-4);
  EXPECT_TRUE(found.converged);
  EXPECT_NEAR(found.smallest, 1, 1e-4);
  EXPECT_NEAR(found.largest, 500, 5e-2);
}

TEST(Kernels, RowsOfAnyLengthAreSortedAndMerged) {
  const Team alone(MPI_COMM_SELF);
  constexpr Id rows = 300, columns = 30011;
  std::vector<Entry> entries;
  std::vector<std::map<Id, double>> expected(rows);
  for (Id i = 0; i < rows; ++i) {
    // The longer a row is, the likelier it is to repeat a column.
    for (Id k = 0; k < i; ++k) {
      entries.push_back({i, static_cast<Id>(mix(i * rows + k) % columns), static_cast<double>(k + 1)});
      expected[i][entries.back().column] += entries.back().value;
    }
  }
  const Matrix a = Matrix::fromEntries(Layout(alone, rows), Layout(alone, columns), entries);
  for (int i = 0; i < rows; ++i) {
    std::vector<std::pair<Id, double>> row;
    a.local().forRow(i, [&](int c, double value) { row.emplace_back(a.columnId(c), value); });
    EXPECT_EQ(row, decltype(row)(expected[i].begin(), expected[i].end())) << i;
  }
}

TEST(Kernels, GlobalNumbersPassThirtyTwoBits) {
  const Layout rows(world(), 2'000'000'000);
  EXPECT_EQ(rows.global(), 2'000'000'000LL * world().size());
  EXPECT_EQ(rows.ownerOf(rows.global() - 1), world().size() - 1);
  const auto tooMany = [] { world().together([] { Layout(world(), 3'000'000'000); }); };
  EXPECT_THAT(messageOf(tooMany), HasSubstr("use more ranks"));
}

}  // namespace
}  // namespace Cimmino::detail
