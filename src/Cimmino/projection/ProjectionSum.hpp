#pragma once

#include <deque>

#include "Cimmino/inverse/BlockSum.hpp"
#include "Cimmino/projection/LocalProjection.hpp"

namespace Cimmino::detail {

/// The inverse `M R = sum_k B_k^+ R_k` of block Cimmino, and `H = M B`, the sum of the projections.
class ProjectionSum : public BlockSum {
 public:
  /// Each block takes the first recipe that is accurate for it.
  ProjectionSum(const Matrix& b, const MakeBlocks& makeBlocks, std::vector<ProjectionRecipe> recipes);

  Verdict factor(double megabytes, bool valuesChanged) override;
  Traits traits() const override;
  void describe(Description& description) const override;

  /// `Y = H X` on column panels: one import, the blocks' projections for all columns at once, and one export.
  /// It needs `reserve`, and fails as `apply` does.
  void project(const Panel& x, Panel& y);
  /// The same without the import and the export: X's ghosts are set, and Y's are left.
  void projectLocally(const Panel& x, Panel& y);

  /// Calls `visit` for each block that this rank holds or helps with, in order, with the ranks that
  /// share it and the map `Y += B_k^+ B_k X`. Those ranks must apply it equally often. A failure is kept for
  /// `throwIfFailed`.
  void forEachBlock(
      const std::function<void(int place, const Team& group, const PanelMap& addProjection)>& visit);

 private:
  /// A block's projection, by the first recipe whose form suits it and whose factors are accurate.
  class BlockProjection final : public Term, RecipeList {
   public:
    BlockProjection(const Block& block, ProjectionSum& sum) : block_(block), sum_(sum) {}

    Forecast analyze(const Team& group) override;
    Verdict factor(double megabytes, bool valuesChanged) override {
      return factorFirstAccurate(group_, megabytes, valuesChanged);
    }
    void reserve(int width) override { local->reserve(width); }
    void add(const Panel& r, Panel& z) override { local->addMinimumNorm(r, z); }
    void setTransposed(const Panel& z, Panel& r) override { local->setMultipliers(z, r); }
    const ProjectionRecipe& recipe() const { return sum_.recipes_[recipe_]; }

    ProjectionPointer local;

   private:
    const Trial& trial() const override { return recipe().trial; }
    bool advance() override;
    Verdict factorRecipe(double megabytes, bool valuesChanged) override {
      return local->factor(megabytes + forecast_.passingMegabytes, valuesChanged);
    }
    Verdict tryRecipe() override;

    const Block& block_;
    ProjectionSum& sum_;
    Team group_{MPI_COMM_SELF};
  };

  Term& addTerm(const Block& block) override { return terms_.emplace_back(block, *this); }

  std::vector<ProjectionRecipe> recipes_;
  int lastRecipe_ = 0;  ///< The furthest that a block has gone down the list.
  ProjectionWorkspace workspace_;
  std::deque<BlockProjection> terms_;
};

}  // namespace Cimmino::detail
