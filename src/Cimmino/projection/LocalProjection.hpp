#pragma once

#include <memory>
#include <optional>

#include "Cimmino/direct/Factorization.hpp"
#include "Cimmino/projection/SquareParts.hpp"
#include "Cimmino/scaling/Scaling.hpp"

namespace Cimmino::detail {

/// How `B_k^+` is applied. The first four are the user's words.
enum class Form {
  Auto,
  Augmented,
  Gram,
  Sweep,
  Whole,  ///< The one block is all of a square B, and `B^-1` is applied, exactly or not.
  Square  ///< The inverse of the block's square part stands in for it.
};

class LocalProjection;
struct ProjectionParts;
using ProjectionPointer = std::unique_ptr<LocalProjection>;

/// One way to project. A plan lists several, and each block takes the first that is accurate for it.
struct ProjectionRecipe {
  Form form = Form::Gram;
  FactorOptions factor;
  int trialSolves = 1;         ///< The most that may be spent on reaching `accuracy`; 0 to take it on trust.
  double accuracy = HUGE_VAL;  ///< About the relative error in the block's worst direction.
  double shift = 0;            ///< Added to `B_k B_k^T`, so that its rows may be dependent.
  double dropTolerance = 0;    ///< Gram: for its entries.
  double mostFill = HUGE_VAL;  ///< Gram: its triangle over the block's entries and rows.
  double alpha = 1;            ///< Augmented: its multiple of the identity.
  double relaxation = 1;       ///< Sweep: its `w`.
  bool dissect = false;        ///< Whole: nested dissection on all ranks, or minimum degree on the root,
  bool matchColumns = false;   ///< and before dissection, large entries moved to the diagonal.

  /// A strategy's own projection, in place of the form's usual one, and the report's name for its form.
  std::function<ProjectionPointer(const ProjectionParts&)> make;
  std::string formName;

  /// Whether it makes factors with a direct solver.
  bool isFactored() const { return form != Form::Sweep && !make; }
  bool isForSingular() const { return shift > 0 || factor.singular; }
};

/// What a block that is all of B needs beyond its rows.
struct WholeMatrix {
  const Matrix* matrix = nullptr;
  const Scaling* scaling = nullptr;
  /// Whether `diag(left) B diag(right)` is symmetric, with factors by row and by local column.
  bool isSymmetric = false;
  std::vector<double> left, right;
  /// On the root, kept from one recipe to the next: the dissection's places, and the column matched to each
  /// row.
  std::vector<int> order, columnAt;
};

/// What the blocks of a rank use in turn. Shared, it stays in the cache.
struct ProjectionWorkspace {
  std::vector<int> numbers;     ///< `compress`'s.
  std::vector<double> columns;  ///< The direct solver's.
  Panel iterate;                ///< A sweep's.
  int localColumns = 0;
  WholeMatrix* whole = nullptr;
  SquareParts square{};  ///< For that form only.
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
  /// The same from zero.
  virtual void setProjection(const Panel& x, Panel& y) {
    y.fill(0);
    addProjection(x, y);
  }
  /// `Y += B_k^+ F`.
  virtual void addMinimumNorm(const Panel& f, Panel& y) = 0;
  /// `Z = (B_k^+)^T X`, for a Z of zeros.
  virtual void setMultipliers(const Panel& x, Panel& z) = 0;
  /// For each of the block's entries, whether the solves ignore it on purpose. Null if they ignore none.
  virtual const std::vector<bool>* ignoredEntries() const { return nullptr; }
};

/// What a projection is made from. It keeps the references.
struct ProjectionParts {
  const ProjectionRecipe& recipe;
  const DistributedBlocks::Block& block;
  ProjectionWorkspace& workspace;
};

/// In the recipe's form.
ProjectionPointer makeProjection(const ProjectionParts& parts);

ProjectionPointer makeAugmentedProjection(const ProjectionParts& parts);
ProjectionPointer makeGramProjection(const ProjectionParts& parts);
ProjectionPointer makeSquareProjection(const ProjectionParts& parts);
ProjectionPointer makeSweepProjection(const ProjectionParts& parts);
ProjectionPointer makeWholeProjection(const ProjectionParts& parts);

}  // namespace Cimmino::detail
