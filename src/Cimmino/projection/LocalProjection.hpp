#pragma once

#include <memory>
#include <optional>

#include "Cimmino/accuracy/TrialSolve.hpp"

namespace Cimmino::detail {

/// How `B_k^+` is applied. These are the values of the parameter `Projection/Form`.
enum class Form { Auto, Augmented, Gram, Sweep };

/// One way to project. A plan lists several, and each block takes the first that is accurate for it.
struct ProjectionRecipe {
  Form form = Form::Gram;
  FactorOptions factor;  ///< Of a sweep, only the precision counts.
  Trial trial;
  double shift = 0;            ///< Added to `B_k B_k^T`, so that its rows may be dependent.
  double dropTolerance = 0;    ///< Gram: for its entries.
  double mostFill = HUGE_VAL;  ///< Gram: its triangle over the block's entries and rows.
  double alpha = 1;            ///< Augmented: its multiple of the identity.
  double relaxation = 1;       ///< Sweep: its `w`.

  /// For dependent rows. A shift stands well above the rounding of its form.
  ProjectionRecipe regularized() const {
    constexpr double alphaWithShift = 1e-6, gramShift = 1e-10, augmentedShift = 1e-12;
    ProjectionRecipe recipe = *this;
    recipe.alpha = alphaWithShift;
    recipe.shift = form == Form::Gram ? gramShift : augmentedShift;
    recipe.trial.isForSingular = true;
    return recipe;
  }

  Description description() const {
    const char* name = form == Form::Sweep ? "Sweep" : form == Form::Augmented ? "Augmented" : "Gram";
    return {name, factor.precision, factor.compression};
  }
};

/// What the blocks of a rank use in turn. Shared, it stays in the cache.
struct ProjectionWorkspace {
  std::vector<int> numbers;     ///< `compress`'s.
  std::vector<double> columns;  ///< The direct solver's.
  Panel iterate;                ///< A sweep's.
  int localColumns = 0;
  Panel trialRows{}, trialColumns{};  ///< While the blocks are factored.
};

/// `B_k^+` for one block, exact or not.
///
/// Calls are collective over the block's group, whose root holds the block; helpers have one with no rows. X
/// and Y are column panels, whose ghosts count as rows. F and Z are row panels, of which the block uses its
/// part.
class LocalProjection {
 public:
  using Block = DistributedBlocks::Block;

  virtual ~LocalProjection() = default;

  /// This rank's share of the cost, or nothing if the form does not suit the block. To move to another group,
  /// call it again.
  virtual std::optional<Forecast> analyze(const Team& group) = 0;
  /// Within that much memory on this rank. The block's values may have changed since the analysis.
  virtual Verdict factor(double megabytes, bool valuesChanged) = 0;
  /// Prepares the workspace for panels of that width. Another width works too, but allocates.
  virtual void reserve(int width) = 0;

  /// `Y += B_k^+ B_k X`.
  virtual void addProjection(const Panel& x, Panel& y) = 0;
  /// `Y += B_k^+ F`.
  virtual void addMinimumNorm(const Panel& f, Panel& y) = 0;
  /// `Z = (B_k^+)^T X`, for a Z of zeros.
  virtual void setMultipliers(const Panel& x, Panel& z) = 0;
};

/// What a projection is made from. It keeps the references.
struct ProjectionParts {
  const ProjectionRecipe& recipe;
  const DistributedBlocks::Block& block;
  ProjectionWorkspace& workspace;
};

using ProjectionPointer = std::unique_ptr<LocalProjection>;
ProjectionPointer makeFactoredProjection(const ProjectionParts& parts);
ProjectionPointer makeSweepProjection(const ProjectionParts& parts);

}  // namespace Cimmino::detail
