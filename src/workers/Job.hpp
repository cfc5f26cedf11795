#pragma once

// One call of a solver, and its answer, in forms that can pass between processes.

#include <tuple>

#include "Cimmino/adapters/ArraySolver.hpp"
#include "Cimmino/analysis/Report.hpp"

namespace Cimmino::workers {

/// Vectors as an `ArraySolver` takes them, and what to do with them.
struct Job {
  int width = 1;
  const double* b = nullptr;
  double* x = nullptr;  ///< It holds the guess, and is written only on success.
  Teuchos::ETransp mode = Teuchos::NO_TRANS;
  double tolerance = -1;           ///< For this solve alone; negative for the parameter's.
  bool onlyPreconditions = false;  ///< The answer is then empty.
  double absoluteTolerance = -1;   ///< As `tolerance`.
};

struct Answer {
  detail::Json report;             ///< Its notes include those of the solver's earlier solves.
  std::vector<std::string> notes;  ///< Those on this answer.
};

/// Makes the answers of one solver. Listing its parameters takes several times as long as a small solve, so
/// the list is kept while the set-up is.
class Reporter {
 public:
  /// Collective.
  Answer answerOf(Solver& solver, const Result& result, Teuchos::ETransp mode, double seconds);
  /// Call it when the solver gets other parameters, or another matrix.
  void forget() { parameters_ = nullptr; }

 private:
  std::tuple<int, int, std::size_t, int, double, double, double, Teuchos::ETransp> setUp_;
  detail::Json parameters_;
};

/// Runs the job in this process. Collective.
Answer runJob(const Job& job, detail::ArraySolver& arrays, Reporter& reporter);

}  // namespace Cimmino::workers
