#pragma once

#include "Cimmino/iteration/SolveState.hpp"

namespace Cimmino::detail {

/// The errors from which on the user is warned. One that was not measured is usually overestimated, so it
/// takes a larger one.
constexpr double doubtfulError = 1e-3;
constexpr double doubtfulEstimate = 0.05;
/// The condition estimate that is reported for a singular matrix.
constexpr double singularCondition = 1e16;

/// What a finished solve has learnt, beyond its result.
struct Findings {
  Goal goal = Goal::Solution;
  bool isSingular = false;   ///< The verdict of `Singularity`. For other shapes, rank-deficient.
  std::string dependentRow;  ///< As in "row 7", if one is known.
  std::string emptyLine;     ///< The same for an empty row or column of a square matrix.
  std::string advice;        ///< From the strategy of the last plan, if that was too slow.
  bool gaveUpEarly = false;
  bool droppedGuess = false;
  bool mayNotBeNearest = false;    ///< Of the many minimizers.
  bool errorIsMeasured = false;    ///< By a further solve, and not from a condition number.
  bool resistsRefinement = false;  ///< Corrections have failed to lower a large estimate.
  bool isNullSpaceDeclared = false;
  /// Of b, if that is above the tolerance and lies in the declared null space.
  double shareOutsideRange = 0;

  /// Takes in the findings of further right-hand sides.
  void add(const Findings& other);
};

/// Whether the error estimate of a column is worth a warning, or further work. It is not where the user has
/// asked for few digits, or has called the residual negligible.
bool isDoubtful(const Residual& column, double from, const IterationOptions& options);

/// What the user should know about an answer.
std::vector<std::string> diagnose(const Result& result, const Findings& findings,
                                  const IterationOptions& options);

}  // namespace Cimmino::detail
