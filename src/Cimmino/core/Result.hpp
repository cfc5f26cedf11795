#pragma once

#include <iosfwd>
#include <string>
#include <vector>

namespace Cimmino {

/// Why the iteration stopped.
enum class Status {
  Converged,          ///< The freshly computed residual of every column passed the stopping test.
  MaximumIterations,  ///< The iteration limit came first.
  Stagnated,          ///< Restarts from the true residual no longer reduce it, or sweeps barely do.
  Breakdown,          ///< The recurrence diverged, or could not go on.
  Interrupted         ///< The application's monitor asked to stop.
};

/// "converged", "maximum iterations", "stagnated", "breakdown" or "interrupted".
std::string toString(Status status);
std::ostream& operator<<(std::ostream& out, Status status);

/// How well one column of X solves its system. `B y = f` is the scaled form of `A x = b`.
struct Residual {
  double relative = 0;        ///< `|b - Ax|_2 / |b|_2`
  double scaledRelative = 0;  ///< `|f - By|_2 / |f|_2`
  double backwardError = 0;   ///< `|f - By|_inf / (|B|_inf |y|_1 + |f|_inf)`
  double errorEstimate = 0;   ///< A rough estimate of `|x - x_true|_inf / |x|_inf`; not a bound.
  double normal = 0;          ///< `|A^T r|_2 / (|A|_F |r|_2)` for `r = b - Ax`; set for least squares only.
  bool isNegligible = false;  ///< Whether the column passed by the absolute tolerance alone.
};

/// The outcome of a solve, equal on all ranks. Short of `Converged`, X holds the best iterate found.
struct Result {
  Status status = Status::Converged;
  int iterations = 0;               ///< With many right-hand sides, those of the slowest chunk.
  int restarts = 0;                 ///< Restarts from the true residual.
  int blockSize = 1;                ///< The most columns that were iterated together.
  double conditionEstimate = 1;     ///< A lower estimate of the scaled matrix's condition number.
  std::vector<Residual> residuals;  ///< One for each column, computed from the returned X.
  std::vector<double> history;      ///< The stopping test's worst value, at the start and each iteration.

  double achieved = 0;  ///< The stopping test's worst value for the returned X.
  std::vector<std::string>
      notes;  ///< What to know about this answer: that it is one of many, doubtful, or why there is none.
  /// Whether the solve fell short of the tolerance only because double precision allows no smaller residual.
  bool atRounding = false;

  bool converged() const { return status == Status::Converged; }
  /// The largest value of each measure over the columns.
  Residual worst() const;
};

}  // namespace Cimmino
