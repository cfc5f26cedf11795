// Inverses inside inverses, put together in ways that no strategy of the library uses.

#include "Cimmino/inverse/Inverses.hpp"
#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/multigrid/MultigridInverse.hpp"
#include "Cimmino/partition/Assignment.hpp"
#include "Cimmino/pipeline/Dispatcher.hpp"
#include "Cimmino/platform/Noise.hpp"
#include "Support.hpp"

namespace Cimmino::detail {
namespace {

/// Four plates of `side` by `side` cells, which conduct heat and lose a little. One cell in 97 is tied
/// strongly to the next plate, and block Jacobi is poor in one direction for each such tie.
Teuchos::RCP<const RowMatrix> plates(int side, double loss) {
  const Id cells = Id{side} * side;
  const Layout layout = Layout::even(world(), 4 * cells);
  std::vector<Entry> entries;
  for (Id i = layout.first(); i < layout.first() + layout.local(); ++i) {
    const Id x = i % side, y = i % cells / side;
    const Id plate = i / cells;
    double diagonal = loss * static_cast<double>(1 + plate);
    for (const auto& [isInside, step] :
         {std::pair<bool, Id>{x > 0, -1}, {x + 1 < side, 1}, {y > 0, -side}, {y + 1 < side, side}}) {
      if (isInside) entries.push_back({i, i + step, -1});
      diagonal += isInside ? 1 : 0;
    }
    if (i % cells % 97 == 0) entries.push_back({i, (i + cells) % (4 * cells), 3 * noise(1, i)});
    entries.push_back({i, i, diagonal});
  }
  return asRowMatrix(Matrix::fromEntries(layout, layout, std::move(entries)));
}

/// So many runs of rows, dealt to the ranks in turn.
MakeBlocks runs(int blocks) {
  return [blocks](const Matrix& b) {
    Partition partition{blocks, std::vector<int>(b.rows().local())};
    for (int i = 0; i < b.rows().local(); ++i)
      partition.blockOfRow[i] = static_cast<int>((b.rows().first() + i) * blocks / b.rows().global());
    std::vector<int> rankOfBlock(blocks);
    for (int k = 0; k < blocks; ++k) rankOfBlock[k] = k % b.team().size();
    return DistributedBlocks(b, collectBlocks(b.rows(), partition, rankOfBlock));
  };
}

/// Flexible GMRES with any inverse.
class Given : public Strategy {
 public:
  explicit Given(MakeInverse make) : make_(std::move(make)) {}

  std::vector<Plan> offers(const Situation& situation, double /*priceToBeat*/) const override {
    return {newPlan(situation, "given", flexibleGmresMethod)};
  }
  Assembly build(const Plan& /*plan*/, const Situation& /*situation*/, const Matrix& b,
                 const MakeBlocks& /*blocks*/) const override {
    return {make_(b)};
  }

 private:
  MakeInverse make_;
};

struct Nested {
  Nested(const MakeInverse& make, const Teuchos::RCP<const RowMatrix>& a)
      : strategy(make), solver(a, parameters({})) {
    dispatcherOf(solver).context().strategies = {&strategy};
    iterations = solve(a);
  }

  int solve(const Teuchos::RCP<const RowMatrix>& a) {
    solver.setMatrix(a);
    const Result result = solveOnes(solver, *a);
    EXPECT_TRUE(result.converged());
    return result.iterations;
  }
  Traits traits() { return dispatcherOf(solver).pipeline().inverse().traits(); }

  Given strategy;
  Solver solver;
  int iterations;
};

TEST(Nesting, MultigridRunsInsideEachOfFourBlocksUnderACoarseCorrection) {
  const auto a = plates(60, 1e-2);
  Nested corrected(withCoarseCorrection(byBlocks(runs(4), multigrid())), a);
  EXPECT_LE(corrected.iterations, 45);
  EXPECT_FALSE(corrected.traits().isLinear);
  // Both the coarse levels inside the blocks and the correction around them do their share.
  EXPECT_LT(3 * corrected.iterations, Nested(byBlocks(runs(4), multigrid()), a).iterations);
  EXPECT_LT(3 * corrected.iterations,
            Nested(withCoarseCorrection(byBlocks(runs(4), relaxation())), a).iterations);

  EXPECT_LE(corrected.solve(plates(60, 1e-1)), 45);
  EXPECT_EQ(corrected.solver.statistics().partitions, 1);
}

TEST(Nesting, BlocksHoldBlocks) {
  const auto a = plates(20, 1e-2);
  Nested flat(byBlocks(runs(4), factored({})), a);
  Nested deep(byBlocks(runs(2), byBlocks(runs(2), factored({}))), a);
  EXPECT_EQ(deep.iterations, flat.iterations);
  EXPECT_TRUE(deep.traits().isLinear && deep.traits().isTransposable);
  EXPECT_FALSE(deep.traits().isDirect);
}

TEST(Nesting, TheCorrectionWrapsAnInverseThatHasNoBlocks) {
  // The factors are those of a matrix in which a few rows are far smaller, so they are poor in a few
  // directions.
  class OfAnotherMatrix : public WrappedInverse {
   public:
    using WrappedInverse::WrappedInverse;
    Verdict factor(double megabytes, bool /*valuesChanged*/) override {
      return inner_->factor(megabytes, false);
    }
  };
  std::optional<Matrix> other;
  const MakeInverse inexact = [&](const Matrix& b) {
    Csr entries = b.local();
    for (int i = 0; i < entries.rows(); ++i) {
      if ((b.rows().first() + i) % 150 != 0) continue;
      for (std::size_t k = entries.start[i]; k < entries.start[i + 1]; ++k)
        entries.value[k] *= 0.02 * (2 + noise(2, b.rows().first() + i));
    }
    other = b.withEntries(std::move(entries));
    return std::make_unique<OfAnotherMatrix>(b, [&](const Matrix&) { return factored({})(*other); });
  };
  const auto a = plates(20, 1e-2);
  const int without = Nested(inexact, a).iterations;
  EXPECT_LT(2 * Nested(withCoarseCorrection(inexact), a).iterations, without);
}

}  // namespace
}  // namespace Cimmino::detail
