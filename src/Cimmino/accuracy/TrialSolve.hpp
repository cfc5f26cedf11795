#pragma once

#include "Cimmino/inverse/Inverse.hpp"

namespace Cimmino::detail {

/// How factors are tried on random right-hand sides before they are used.
struct Trial {
  static constexpr int width = 2;
  /// Bounds for `accuracy`. A slightly inexact inverse only slows the iteration, so they are generous.
  static constexpr double accurate = 0.04, usable = 0.2;

  int solves = 1;  ///< The most that may be spent on reaching `accuracy`; 0 to take them on trust.
  double accuracy = HUGE_VAL;  ///< About the relative error in the worst direction.
  /// Whether the factors are made for dependent rows, so that a failed trial shows such rows.
  bool isForSingular = false;
  /// Whether a solution that is too huge for its residual to tell is judged by steps of refinement.
  bool judgesHugeSolutions = false;
};

/// Several ways to factor one matrix, from the cheapest to the safest.
class RecipeList {
 protected:
  ~RecipeList() = default;

  /// Factors by the present recipe, and goes on down the list until the factors pass their trial. Collective.
  Verdict factorFirstAccurate(const Team& group, double megabytes, bool valuesChanged);

  /// Solves `B w = r` with steps of refinement, for the rows of B that this rank holds, the first of which
  /// has the number `firstRow`. The miss lies along the smallest singular vector, where r has size 1. `solve`
  /// turns r into w, ghosts included. `dropSolution` returns this rank's share of `|w|^2`.
  Verdict trialSolve(const Team& group, const Csr& rows, Id firstRow, Panel& r, const Panel& w,
                     const std::function<void()>& solve, const std::function<double()>& dropSolution) const;

  int recipe_ = 0;
  Forecast forecast_;

 private:
  virtual const Trial& trial() const = 0;
  /// Makes and analyzes the next recipe, and sets the two members. False if there is none.
  virtual bool advance() = 0;
  virtual Verdict factorRecipe(double megabytes, bool valuesChanged) = 0;
  /// Calls `trialSolve`.
  virtual Verdict tryRecipe() = 0;
};

struct InverseRecipe {
  MakeInverse make;
  Trial trial;
};

/// The first of these inverses that passes its trial.
MakeInverse firstAccurate(std::vector<InverseRecipe> recipes);

}  // namespace Cimmino::detail
