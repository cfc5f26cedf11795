// The forecast of a factor's size, against the count that a full minimum degree order gives.

#include <random>

#include "Cimmino/graph/EliminationTree.hpp"
#include "Cimmino/graph/MatrixLevels.hpp"
#include "Cimmino/graph/Ordering.hpp"
#include "Cimmino/io/Gallery.hpp"
#include "Cimmino/linalg/Matrix.hpp"
#include "Support.hpp"

namespace Cimmino::detail {
namespace {

constexpr int side = 120;
constexpr int n = side * side;

/// With a diagonal.
std::vector<Entry> pattern(const std::function<void(int, std::vector<Entry>&)>& addRow) {
  std::vector<Entry> entries;
  for (int i = 0; i < n; ++i) {
    entries.push_back({i, i, 1});
    addRow(i, entries);
  }
  return entries;
}

void addGridRow(int i, std::vector<Entry>& entries) {
  if (i % side > 0) entries.push_back({i, i - 1, 1});
  if (i >= side) entries.push_back({i, i - side, 1});
}

Matrix matrixOf(std::vector<Entry> entries, const Team& team) {
  const Layout all = Layout::even(team, n);
  entries.erase(
      std::remove_if(entries.begin(), entries.end(), [&](const Entry& e) { return !all.owns(e.row); }),
      entries.end());
  return Matrix::fromEntries(all, all, std::move(entries));
}

/// With `shift`, the forecast is made with the columns moved, so that it must find the diagonal itself.
double forecastOverCount(std::vector<Entry> entries, int shift = 0) {
  const SerialGraph graph = graphOf(viewOf(gatherRows(matrixOf(entries, Team(MPI_COMM_SELF)), false)));
  const std::vector<int> below = EliminationTree(graph, minimumDegreeOrder(graph)).below;
  for (Entry& entry : entries) entry.column = (entry.column + shift) % n;
  return MatrixLevels(matrixOf(entries, world()), shift == 0).factorSize().entries /
         std::accumulate(below.begin(), below.end(), double{n});
}

const auto withinTwice = testing::AllOf(testing::Gt(0.5), testing::Lt(2.0));

TEST(FillForecast, HoldsOnAMesh) { EXPECT_THAT(forecastOverCount(pattern(addGridRow)), withinTwice); }

TEST(FillForecast, SampleTellsTheDimensionAndTheFillOfAMesh) {
  for (const auto& [name, dimension] : {std::pair{"convection2d:500", 2}, {"convection3d:80", 3}}) {
    const Matrix mesh = generate(world(), name).matrix;
    for (const bool aligned : {true, false}) {
      double mean = 0;
      forEachBall(mesh, aligned, HUGE_VAL, [&](const Ball& ball) {
        EXPECT_LT(ball.rows, mesh.rows().global() / 4);
        mean += ball.dimension / Ball::number;
      });
      EXPECT_NEAR(world().max(mean), dimension, 0.4) << name;
      const FactorSize size = forecastFromSample(mesh, aligned, HUGE_VAL);
      EXPECT_FALSE(size.isLowerBound);
      EXPECT_THAT(size.entries / MatrixLevels(mesh, aligned).factorSize().entries, withinTwice)
          << name << aligned;
    }
  }
}

TEST(FillForecast, SampleFindsASolidPartBesideAFlatOne) {
  constexpr Id flat = 500, solid = 50;
  const Layout rows = Layout::even(world(), flat * flat + solid * solid * solid);
  for (const bool solidIsFirst : {false, true}) {
    std::vector<Entry> entries;
    for (const Id row : rows.ownIds()) {
      const Id place = solidIsFirst ? (row + flat * flat) % rows.global() : row;
      const bool isSolid = place >= flat * flat;
      const Id own = isSolid ? place - flat * flat : place, width = isSolid ? solid : flat;
      entries.push_back({row, row, 1});
      for (Id step = 1; step <= (isSolid ? solid * solid : flat); step *= width) {
        if (own / step % width > 0) entries.push_back({row, row - step, 1});
        if (own / step % width + 1 < width) entries.push_back({row, row + step, 1});
      }
    }
    const Matrix both = Matrix::fromEntries(rows, rows, std::move(entries));
    EXPECT_THAT(
        forecastFromSample(both, true, HUGE_VAL).entries / MatrixLevels(both, true).factorSize().entries,
        withinTwice);
  }
}

TEST(FillForecast, SamplePassesOverDenseAndPrescribedRowsAndOnlyBoundsANetwork) {
  const Matrix bordered = matrixOf(pattern([](int i, std::vector<Entry>& entries) {
                                     if (i % side < side / 2) addGridRow(i, entries);
                                     if (i % side < side / 2)
                                       entries.insert(entries.end(), {{0, i, 1}, {i, 0, 1}});
                                   }),
                                   world());
  EXPECT_THAT(forecastFromSample(bordered, true, HUGE_VAL).entries /
                  MatrixLevels(bordered, true).factorSize().entries,
              testing::AllOf(testing::Gt(0.5), testing::Lt(3.0)));
  std::mt19937 random(1);
  const Matrix network = matrixOf(pattern([&](int i, std::vector<Entry>& entries) {
                                    for (int k = 0; k < 3; ++k)
                                      entries.push_back({i, static_cast<Id>(random() % n), 1});
                                  }),
                                  world());
  const FactorSize bound = forecastFromSample(network, true, 1);
  EXPECT_TRUE(bound.isLowerBound);
  EXPECT_LT(bound.flops, MatrixLevels(network, true).factorSize().flops);
}

TEST(FillForecast, HoldsOnAMeshWithADenseRow) {
  EXPECT_THAT(forecastOverCount(pattern([](int i, std::vector<Entry>& entries) {
                addGridRow(i, entries);
                entries.push_back({0, i, 1});
              })),
              withinTwice);
}

TEST(FillForecast, HoldsOnAShallowTreeWhichDoesNotFill) {
  EXPECT_THAT(forecastOverCount(pattern([](int i, std::vector<Entry>& entries) {
                entries.push_back({i, i / 8, 1});
              })),
              withinTwice);
}

TEST(FillForecast, HoldsWhereRandomLinksFillTheFactor) {
  for (const int shift : {0, n / 3}) {
    std::mt19937 random(3);
    const std::vector<Entry> network = pattern([&](int i, std::vector<Entry>& entries) {
      for (int k = 0; k < 2; ++k) entries.push_back({i, static_cast<Id>(random() % n), 1});
    });
    EXPECT_THAT(forecastOverCount(network, shift), withinTwice) << shift;
  }
}

TEST(FillForecast, GraphBeyond32BitsIsRefusedBeforeItIsRead) {
  const std::size_t start[]{0, std::size_t{1} << 30U};
  EXPECT_THAT(messageOf([&] { graphOf({1, start, nullptr, nullptr}); }), HasSubstr("32-bit"));
}

}  // namespace
}  // namespace Cimmino::detail
