#include "Cimmino/planning/BlockWidth.hpp"
#include "Cimmino/planning/MemoryModel.hpp"

#include "Cimmino/io/Gallery.hpp"
#include "Cimmino/partition/Replication.hpp"
#include "Cimmino/platform/Text.hpp"
#include "Support.hpp"

namespace Cimmino::detail {
namespace {

/// Each rank's own rows as one block.
struct System {
  explicit System(int n) : matrix(generate(world(), text("circuit:", n)).matrix) {}

  Matrix matrix;
  DistributedBlocks blocks{matrix};
};

/// The iteration at which each cycle starts, and its width.
using Stages = std::vector<std::pair<int, int>>;

Stages stagesOf(BlockWidth& width, int iterations) {
  Stages stages{{0, width.startCycle(1, 0)}};
  for (int done = 1; done < iterations; ++done) {
    if (width.shouldGrow(done, [&] { return iterations - done; })) {
      stages.emplace_back(done, width.startCycle(1, done));
    }
  }
  return stages;
}

Stages stagesOf(int iterations, Outlook outlook, const IterationOptions& options = {}, int n = 600) {
  BlockWidth width(System(n).blocks, options, 1000, outlook);
  return stagesOf(width, iterations);
}

TEST(BlockWidth, GrowsAsConvergenceProvesSlow) {
  EXPECT_EQ(stagesOf(50, {20, true}), (Stages{{0, 1}}));
  EXPECT_EQ(stagesOf(120, {20, true}), (Stages{{0, 1}, {16, 8}}));
  EXPECT_EQ(stagesOf(1000, {20, true}), (Stages{{0, 1}, {16, 8}, {64, 32}}));
  EXPECT_EQ(stagesOf(1000, {20, false}), (Stages{{0, 8}, {48, 32}}));
}

TEST(BlockWidth, HeavierCutWaitsLonger) {
  EXPECT_EQ(stagesOf(1000, {200, false}), (Stages{{0, 8}, {208, 32}}));
  EXPECT_EQ(stagesOf(1000, {400, false}), (Stages{{0, 8}}));
  EXPECT_EQ(stagesOf(1000, {1e5, false}), (Stages{{0, 1}}));
}

TEST(BlockWidth, GivenSizeAndMethodsWithoutExtraColumnsStay) {
  IterationOptions given;
  given.blockSize = 8;
  EXPECT_EQ(stagesOf(1000, {20, false}, given), (Stages{{0, 8}}));
  EXPECT_EQ(stagesOf(1000, {20, false, false}), (Stages{{0, 1}}));
}

TEST(BlockWidth, SizeAndMemoryBoundIt) {
  EXPECT_EQ(stagesOf(1000, {20, false}, {}, 300), (Stages{{0, 8}, {48, 16}}));
  EXPECT_EQ(stagesOf(1000, {20, false}, {}, 200), (Stages{{0, 8}}));
  const System made(600);
  const DistributedBlocks& system = made.blocks;
  const bool isTight = world().rank() + 1 == world().size();
  BlockWidth width(system, {}, isTight ? vectorMegabytes(loadOf(system), 16) : 1000, {20, false});
  EXPECT_EQ(stagesOf(width, 1000), (Stages{{0, 8}, {48, 16}}));
}

TEST(BlockWidth, LaterSolvesStartBroadUnlessRelaxed) {
  BlockWidth width(System(600).blocks, {}, 1000, {20, false});
  stagesOf(width, 1000);
  EXPECT_EQ(stagesOf(width, 20), (Stages{{0, 32}}));
  width.startSolve(true);
  EXPECT_EQ(stagesOf(width, 20), (Stages{{0, 8}}));
}

TEST(BlockWidth, RecordedChoiceRepeatsTheStages) {
  for (const auto& [iterations, recorded] : {std::pair{50, 1}, std::pair{120, 8}, std::pair{1000, 0}}) {
    BlockWidth width(System(600).blocks, {}, 1000, {20, true});
    const Stages stages = stagesOf(width, iterations);
    IterationOptions used;
    width.recordChoice(used);
    EXPECT_EQ(used.blockSize, recorded);
    EXPECT_EQ(stagesOf(iterations, {20, true}, used), stages);
  }
}

}  // namespace
}  // namespace Cimmino::detail
