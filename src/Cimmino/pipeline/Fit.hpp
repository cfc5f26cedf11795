#pragma once

#include "Cimmino/pipeline/WeightedFit.hpp"

namespace Cimmino::detail {

/// Least squares with one matrix. A pipeline finds some x that passes the stopping test. This class makes
/// sure that heavy rows have not fooled that test, and picks the minimizer nearest to the guess if there are
/// many. What it learns about the matrix serves all later right-hand sides. Calls are collective.
class Fit {
 public:
  /// Keeps the references. `nearest` gives the pipeline for the solution nearest to a guess.
  Fit(Context& context, Pipeline& pipeline, std::function<Pipeline&()> nearest)
      : context_(context), pipeline_(pipeline), nearest_(std::move(nearest)) {}

  /// For one column.
  Result solve(Panel& x, const Panel& b, Findings& findings);
  /// Any minimizer. With damping, `b` has a zero for each unknown too.
  Result minimize(Panel& x, const Panel& b, Findings& findings);

 private:
  Result solveStacked(Panel& x, const Panel& b, Findings& findings);
  bool isWide() const;
  bool isDirect() { return pipeline_.inverse().traits().isDirect; }
  /// The stopping test for that right-hand side.
  CriterionPointer criterion(const Panel& x, const Panel& b) const;
  void assessOnRange(const Panel& x, const Panel& b, Result& result);
  FittingMaps maps();
  /// `X = (A^T A)^-1 X` by the factors of the whole matrix, which are regularized if it is rank-deficient.
  void solveNormalEquations(Panel& x);
  Remainder& remainder();
  /// Decides, once, whether the rows' weights call for a `WeightedFit`.
  void examineWeights();
  void examineRank(Panel& x, const Panel& b, Panel guess, Result& result, Findings& findings);
  /// Empty where another way to remove the null space is cheaper. The fit has taken so many iterations.
  std::vector<Panel> findNullBasis(int iterations);
  bool removeNullPartByFactors(Panel& x);
  bool mayMoveToNearest() const;
  void moveToNearest(Panel& x, const Panel& b, Panel guess, Result& result, Findings& findings);
  /// Replaces x by a minimizer that starts from `moved`. False, with a note, if that does not converge.
  bool finishFrom(Panel moved, Panel& x, const Panel& b, Result& result, Findings& findings);

  Context& context_;
  Pipeline& pipeline_;
  std::function<Pipeline&()> nearest_;
  bool weightsAreExamined_ = false;
  bool factorsSuffice_ = false;  ///< For the probes, in place of an iteration.
  std::unique_ptr<WeightedFit> weighted_;
  std::optional<Remainder> remainder_;
  std::optional<std::vector<Panel>> nullBasis_;
};

}  // namespace Cimmino::detail
