// The part of `Pipeline` that solves beside a null space that the user has declared.

#include "Cimmino/pipeline/Pipeline.hpp"

#include "Cimmino/platform/OnExit.hpp"

namespace Cimmino::detail {
namespace {

/// Returns the largest share of a column's length that it has removed.
double removeFromColumns(const Team& team, const std::vector<Panel>& basis, Panel& x) {
  Panel column = x.withWidth(1), part = x.withWidth(1);
  double most = 0;
  for (int j = 0; j < x.width(); ++j) {
    column.assignColumn(0, x, j);
    part.assign(column);
    const double length = columnNorms(team, column)[0].two;
    removeComponents(team, basis, column);
    constexpr double rounding = 1e-14;
    if (columnNorms(team, column)[0].two <= rounding * length) column.fill(0);
    x.assignColumn(j, column, 0);
    axpby(-1, column, 1, part);
    most = std::max(most, length > 0 ? columnNorms(team, part)[0].two / length : 0);
  }
  return most;
}

}  // namespace

Result Pipeline::solve(Panel& x, const Panel& b, Findings& findings) {
  const Hints& hints = system_->hints();
  if (hints.nullSpace.empty()) return solveAsGiven(x, b, findings);
  // Removing a vector that has lost digits would spoil b, or the residual of x.
  constexpr double ofTolerance = 0.1, rounding = 1e-13;
  std::vector<Panel> basis;
  for (int j = 0; j < count(hints.nullSpace); ++j) {
    if (hints.defects[j] <= std::max(ofTolerance * context_.options.iteration.tolerance, rounding))
      basis.push_back(hints.nullSpace[j].slice(0, b.rows()));
  }
  const bool isWhole = basis.size() == hints.nullSpace.size();
  if (!isWhole) {
    context_.log.note(
        "some declared null vectors were not used, as they depend on the others too nearly for this "
        "tolerance; "
        "take rotations about a point of the body");
  }

  // The iteration sees only the part of b in A's range, as a preconditioner would magnify the rest.
  const Team& team = context_.team;
  Panel inRange = b.copy();
  const double outside = hints.isTwoSided ? removeFromColumns(team, basis, inRange) : 0;
  const IterationOptions asked = context_.options.iteration;
  const auto restored = restoredOnExit(context_.options.iteration);
  JudgedSystem judged = system_->judged();
  judged.isSingular = true;
  const CriterionPointer criterion = StoppingCriterion::create(judged, b, x, asked);
  Result all;
  const auto monitor = context_.log.monitor;
  const auto restoredMonitor = restoredOnExit(context_.log.monitor);
  for (const bool isLast : {false, true}) {
    removeFromColumns(team, basis, x);
    Result result = solveAsGiven(x, inRange, findings);
    removeFromColumns(team, basis, x);
    result.iterations += all.iterations;
    if (isLast) result.history.insert(result.history.begin(), all.history.begin(), all.history.end() - 1);
    all = std::move(result);

    const SolveState state(*criterion, x.copy(), nullptr);
    for (int j = 0; j < x.width(); ++j) {
      const double error = all.residuals[j].errorEstimate;
      (all.residuals[j] = state.result.residuals[j]).errorEstimate = error;
    }
    all.history.back() = all.achieved = state.result.achieved;
    if (state.openColumns().empty()) {
      all.status = Status::Converged;
      all.atRounding = false;
      findings.shareOutsideRange = 0;
      break;
    }
    // The test holds the scaled residual to the tolerance too, so a somewhat smaller part can fail it.
    constexpr double ofScaled = 10;
    if (ofScaled * outside > asked.tolerance) findings.shareOutsideRange = outside;
    all.atRounding = all.atRounding && outside <= asked.tolerance;
    if (!all.converged()) break;
    all.status = Status::Stagnated;
    if (outside > asked.tolerance) break;
    // The part outside the range, or the rounding of the projection, has taken up the margin.
    if (monitor) {
      context_.log.monitor = [&monitor, before = all.iterations](Progress progress) {
        progress.iteration += progress.iteration > 0 ? before : 0;
        return monitor(progress);
      };
    }
    constexpr double margin = 30;
    context_.options.iteration.tolerance /= margin;
    context_.options.iteration.absoluteTolerance /= margin;
    context_.options.iteration.maximumIterations = std::max(0, asked.maximumIterations - all.iterations);
  }
  findings.isNullSpaceDeclared = isWhole;
  return all;
}

}  // namespace Cimmino::detail
