#pragma once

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
  bool coarsenFully(Smoothed smoothed);

  const Level& finest() const { return stages_[0].level; }
  int levels() const { return count(stages_); }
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
    std::vector<float> scale;  ///< What x is multiplied by for the stage before. Empty for ones.
    std::vector<int> target;   ///< Each row's place in the next stage,
    std::vector<float> share;  ///< and its pivot over the pivot there.
    /// Where the next stage is the first that all ranks hold whole: each rank's part of it.
    std::vector<int> partStart, partLength;
  };

  /// From the stage's r to its x: one cycle, and the best combination of up to two.
  void cycleFrom(int depth);
  void solveOn(int depth);

  std::vector<Stage> stages_;
  std::optional<CoarsestSolver> coarsest_;
  bool isSymmetric_;
  bool isSingular_ = false;
};

}  // namespace Cimmino::detail
