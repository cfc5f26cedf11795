#pragma once

#include <exception>

#include "Cimmino/linalg/Lanczos.hpp"
#include "Cimmino/projection/LocalProjection.hpp"

namespace Cimmino::detail {

/// `H = sum_k B_k^+ B_k`, on the panels of its `DistributedBlocks`. Calls are collective.
class ProjectionSum {
 public:
  /// What came of factoring all the blocks; alike on all ranks.
  struct Summary {
    Verdict::Kind kind = Verdict::Sound;  ///< Of a block that no recipe served, or that had no room.
    int lastRecipe = 0;                   ///< The furthest that a block went down the list.
    /// Whether a block failed its trial solve even with the recipe for singular blocks, which it then keeps.
    bool hasDependentRows = false;
    Id dependentRow = -1;    ///< One of those, if it is known.
    double inverseNorm = 1;  ///< The largest estimate of `|B_k^+|`.
    /// An estimate of the mean of `1 / sigma^2` over all the blocks' singular values; 1 for orthogonal rows.
    double meanInverseSquare = 1;
  };

  /// Each block takes the first recipe that is accurate for it. With `whole`, the ranks' rows are one
  /// block, and the pointer is kept.
  ProjectionSum(DistributedBlocks system, std::vector<ProjectionRecipe> recipes,
                WholeMatrix* whole = nullptr);
  ProjectionSum(const ProjectionSum&) = delete;
  ProjectionSum& operator=(const ProjectionSum&) = delete;

  /// The symbolic analysis.
  void analyze();
  /// With fewer blocks than ranks, sets the spare ranks to help.
  void shareBlocks(const std::vector<int>& rankOfBlock);
  /// Takes new values on the same pattern, for the next `factor`.
  void refresh(const Matrix& scaled);
  /// The blocks may take that much more memory than their forecast, on this rank.
  const Summary& factor(double spareMegabytes);

  const DistributedBlocks& system() const { return system_; }
  const Team& team() const { return system_.team(); }
  const Summary& summary() const { return summary_; }
  /// The furthest recipe that a block uses.
  const ProjectionRecipe& lastRecipe() const { return recipes_[summary_.lastRecipe]; }
  /// Where all of B is one block.
  LocalProjection& onlyProjection() { return *members_.at(0).projection; }
  const SquareParts& squareParts() const { return workspace_.square; }
  /// How many blocks have the form.
  int blocksIn(Form form) const;
  /// The ranks that work on each block.
  std::vector<int> groupSizes(int blocks) const;
  /// Over this rank's blocks.
  Forecast localForecast() const;

  /// Prepares for panels of that width, which the next four need.
  void reserve(int width);
  /// `Y = H X`: one import, the blocks' projections for all columns at once, and one export.
  void apply(const Panel& x, Panel& y);
  /// The same without the import and the export: X's ghosts are set, and Y's are left.
  void applyLocally(const Panel& x, Panel& y);
  /// `Y = sum_k B_k^+ F_k` for a row panel F, and its transpose.
  void sumMinimumNorm(const Panel& f, Panel& y);
  void multipliers(const Panel& x, Panel& z);
  /// Those four do not throw, as no other rank would hear of it: a failed solve makes the result not a
  /// number, and its exception is thrown from here.
  void throwIfFailed();
  void forgetFailure() { failure_ = nullptr; }

  /// Calls `visit` for each block that this rank holds or helps with, in order, with the ranks that
  /// share it and the map `Y += B_k^+ B_k X`. Those ranks must apply it equally often. A failure is kept for
  /// `throwIfFailed`.
  void forEachBlock(
      const std::function<void(int place, const Team& group, const PanelMap& addProjection)>& visit);

  /// By Lanczos, from a seeded start.
  Extremes extremeEigenvalues(int maximumSteps, double tolerance);

 private:
  /// A block that this rank holds, or helps with.
  struct Member {
    const DistributedBlocks::Block* block;
    Team group;
    int recipe = 0;
    ProjectionPointer projection = {};
    Forecast forecast = {};
  };

  ProjectionParts partsOf(const Member& member) {
    return {recipes_[member.recipe], *member.block, workspace_};
  }
  /// Moves on to the first recipe from that one on whose form suits the block.
  void analyzeFrom(Member& member, int recipe);
  template <class Work>
  void catchingFailure(Panel& result, Work work);

  DistributedBlocks system_;
  std::vector<ProjectionRecipe> recipes_;
  const DistributedBlocks::Block noRows_{-1, 0, 0, {}};
  ProjectionWorkspace workspace_;
  std::vector<Member> members_;
  Summary summary_;
  bool valuesChanged_ = false;
  std::exception_ptr failure_;
};

}  // namespace Cimmino::detail
