#pragma once

#include <deque>
#include <optional>

#include "Cimmino/multigrid/Balance.hpp"
#include "Cimmino/multigrid/Coarsening.hpp"

namespace Cimmino::detail {

/// The levels of an aggregation multigrid method, and its K-cycle (Notay, 2010). Calls are collective.
class Hierarchy {
 public:
  /// With just this level, a cycle is one solve with its smoother.
  Hierarchy(Level finest, bool isSymmetric);

  /// Adds the coarse levels. False, with none added, if they show the matrix to be indefinite. If the
  /// finest level's scaling came from relaxation, each coarse level corrects it on its own scale.
  bool coarsenFully(Smoothed smoothed, bool columnsSumToZero);

  const Level& finest() const { return stages_[0].level; }
  /// Whether a coarse level has shown a piece that floats.
  bool isSingular() const { return isSingular_; }

  /// Where `cycle` takes its right-hand side from, divided by the finest level's pivots.
  float* input() { return stages_[0].r.data(); }
  /// Returns the approximate solution. Allocates nothing.
  const float* cycle();

 private:
  friend class LinearCycle;

  struct Stage {
    explicit Stage(Level matrix);

    Level level;
    std::vector<float> r, x, work;  ///< r and x end in a spare value, for the rows that no aggregate has.
    /// For two Krylov steps: the first one's direction, and M times a direction. Empty for one plain cycle.
    std::vector<float> firstX, firstProduct, product;
    /// Whether the two steps have a fixed length, as a sum over the ranks would cost too much beside them.
    /// No fixed length is safe without symmetry.
    bool hasFixedSteps = false;
    std::vector<float> scale;  ///< What x is multiplied by for the stage before. Empty for ones.
    bool isLast = true;
    /// The smoother alone may overshoot up to twice, and so may a cycle that reaches it by single steps.
    bool mayOvershoot = true;
    int aggregates = 0;
    std::vector<int> target;   ///< Each row's aggregate, or their number if it has none,
    std::vector<float> share;  ///< and its pivot over the aggregate's.
    /// If the next stage lies on fewer ranks, the others end with this one. Values by aggregates then pass
    /// through `byAggregate`, which has the spare value too.
    std::optional<FewerRanks> fewer;
    std::vector<float> byAggregate;
  };

  /// What the coarsening carries from one level to the next.
  struct Descent {
    Smoothed smoothed;
    bool columnsSumToZero;
    double finestEntries;
    std::vector<double> mass{};
    double visits = 1, allowance = 1;
  };

  /// Adds the stages below the last. False if they show the matrix to be indefinite.
  bool addStages(Descent& descent);
  void addStage(CoarseLevel coarse, Descent& descent);
  /// Unless it may overshoot, a symmetric cycle times its matrix has eigenvalues t in (0, 1.15], and mostly
  /// above 1/3. Two steps of this length leave the error (1 - 1.5 t)^2, which is less than 1. Without
  /// symmetry the eigenvalues are complex.
  float fixedLength(const Stage& stage) const { return isSymmetric_ && !stage.mayOvershoot ? 1.5F : 1; }
  /// What the sum of two fixed steps is multiplied by. They always fall short, and that would add up from
  /// level to level. It is the bound on t for the level before, so it must stay well below 4/3.
  float overcorrection(const Stage& stage) const { return isSymmetric_ && !stage.mayOvershoot ? 1.15F : 1; }
  /// From the stage's r to its x: one cycle, and the best combination of up to two.
  void cycleFrom(int depth);
  void solveOn(int depth);

  std::deque<Stage> stages_;
  std::optional<CoarsestSolver> coarsest_;
  bool isSymmetric_;
  bool isSingular_ = false;
};

}  // namespace Cimmino::detail
