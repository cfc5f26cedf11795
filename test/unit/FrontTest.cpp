#include <random>

#include "Cimmino/direct/Mumps.hpp"
#include "Cimmino/graph/Ordering.hpp"
#include "Cimmino/io/Gallery.hpp"
#include "Cimmino/platform/Noise.hpp"
#include "Cimmino/projection/BlockMatrices.hpp"
#include "Cimmino/supernodal/FrontMaps.hpp"
#include "Support.hpp"

namespace Cimmino::detail {
namespace {

using Pairs = std::vector<std::pair<int, int>>;

/// A lower triangle with so many random entries to a row: few leave many components, and more give fill.
Csr randomPattern(int n, double perRow, int seed) {
  Csr lower;
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j <= i; ++j) {
      if (j == i || std::abs(noise(seed, Id{i} * n + j)) < 2 * perRow / n) lower.append(j, 1);
    }
    lower.endRow();
  }
  return lower;
}

std::vector<int> randomOrder(int n, int seed) {
  std::vector<int> order(n);
  std::iota(order.begin(), order.end(), 0);
  std::shuffle(order.begin(), order.end(), std::mt19937(seed));
  return order;
}

/// The entries under each place's diagonal, by elimination on a dense pattern.
std::vector<int> fillOf(const Csr& lower, const std::vector<int>& order, Pairs entries = {}) {
  const int n = lower.rows();
  for (int i = 0; i < n; ++i) lower.forRow(i, [&](int j, double /*value*/) { entries.emplace_back(i, j); });
  Dense a(n, n);
  for (const auto& [i, j] : entries) a(order[i], order[j]) = a(order[j], order[i]) = 1;
  std::vector<int> below(n);
  for (int k = 0; k < n; ++k) {
    for (int j = k + 1; j < n; ++j) {
      if (a(j, k) == 0) continue;
      ++below[k];
      for (int i = j; i < n; ++i) a(i, j) = std::max(a(i, j), a(i, k));
    }
  }
  return below;
}

double entriesOf(const std::vector<int>& below) {
  return std::accumulate(below.begin(), below.end(), count(below));
}

EliminationTree minimumDegreeTree(const Csr& lower) {
  const SerialGraph graph = graphOf(viewOf(lower));
  return {graph, minimumDegreeOrder(graph)};
}

Csr gramOf(const char* problem) {
  const Csr b = generate(Team(MPI_COMM_SELF), problem).matrix.local();
  std::vector<int> scratch(b.rows(), -1);
  return gramMatrix(compress(b, scratch), SIZE_MAX).value_or(Csr());
}

TEST(Front, TreeCountsTheFillOfAnyOrder) {
  for (int seed = 0; seed < 30; ++seed) {
    const int n = 1 + 5 * seed;
    const Csr lower = randomPattern(n, 0.3 * (seed % 7), seed);
    const std::vector<int> order = randomOrder(n, seed);
    const EliminationTree tree(graphOf(viewOf(lower)), order);
    EXPECT_EQ(tree.below, fillOf(lower, inverted(tree.rowAt))) << seed;
    EXPECT_EQ(entriesOf(tree.below), entriesOf(fillOf(lower, order))) << seed;
  }
}

TEST(Front, SupernodesCountTheFillWithTheirZeros) {
  for (int seed = 0; seed < 30; ++seed) {
    const int n = 1 + 10 * seed;
    const Csr lower = randomPattern(n, 0.3 * (seed % 7), seed);
    const EliminationTree tree = minimumDegreeTree(lower);
    const Supernodes groups(tree);
    ASSERT_THAT(groups.place, testing::UnorderedElementsAreArray(randomOrder(n, 0)));
    EXPECT_EQ(entriesOf(fillOf(lower, groups.place)), entriesOf(tree.below)) << seed;

    const FrontMaps maps(groups, viewOf(lower), groups.place, true);
    const std::vector<int> rowAt = inverted(groups.place);
    Pairs zeros;
    for (int s = 0; s < groups.size(); ++s) {
      for (std::uint32_t k = maps.rowStart[s]; k < maps.rowStart[s + 1]; ++k)
        zeros.emplace_back(rowAt[maps.rows[k]], rowAt[groups.first[s]]);
    }
    EXPECT_EQ(groups.entries, entriesOf(fillOf(lower, groups.place, zeros))) << seed;
    EXPECT_EQ(groups.entries, maps.stripEntries + n) << seed;
  }
}

TEST(Front, UndocumentedSettingsAreWhatWeTakeThemFor) {
  const auto mumps = Mumps::create(Team(MPI_COMM_SELF), MatrixKind::PositiveDefinite, {});
  EXPECT_THAT(mumps->internalSetting(1), testing::AllOf(testing::Ge(1), testing::Le(100)));  // A percentage.
  EXPECT_THAT(mumps->internalSetting(459),
              testing::AllOf(testing::Gt(1), testing::Le(20)));  // The most panels.
  EXPECT_THAT(mumps->internalSetting(39),
              testing::AllOf(testing::Ge(10'000), testing::Le(100'000)));  // Entries.
  EXPECT_THAT(mumps->internalSetting(82),
              testing::AllOf(testing::Ge(0), testing::Le(3)));  // Pieces of a front.
  const Csr gram = gramOf("convection2d:20");
  mumps->analyze({viewOf(gram), gram.rows()}, {});
  EXPECT_EQ(mumps->internalSetting(460), 16);
}

TEST(Front, MumpsMergesMoreFrontsForManySolves) {
  const Csr gram = gramOf("convection2d:50");
  const auto entriesFor = [&](double solves) {
    FactorOptions options;
    options.solves = solves;
    return Mumps::create(Team(MPI_COMM_SELF), MatrixKind::PositiveDefinite, options)
        ->analyze({viewOf(gram), gram.rows()}, {})
        .entries;
  };
  EXPECT_GT(entriesFor(200), entriesFor(1));
}

}  // namespace
}  // namespace Cimmino::detail
