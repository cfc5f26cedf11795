#include "Cimmino/accuracy/Diagnosis.hpp"

#include <iomanip>

#include "Cimmino/platform/Text.hpp"

namespace Cimmino::detail {
namespace {

std::string roughly(double x) { return text(std::setprecision(2), x); }

std::string aboutSingularity(const Result& result, const Findings& findings) {
  const std::string row = !findings.emptyLine.empty() ? text(" (", findings.emptyLine, " is empty)")
                          : findings.dependentRow.empty()
                              ? ""
                              : text(" (", findings.dependentRow, " depends on others)");
  const char* matrix = findings.goal == Goal::Solution ? "singular" : "singular, or rank-deficient";
  if (findings.shareOutsideRange > 0) {
    return text("the matrix is singular, and the system has no solution, as ",
                roughly(findings.shareOutsideRange),
                " of b's norm lies in the declared null space; x is the answer for b without that part");
  }
  if (result.converged() && findings.isNullSpaceDeclared) return "";
  if (result.converged()) {
    return text("the matrix is ", matrix, row,
                findings.goal == Goal::NearestSolution && !findings.mayNotBeNearest
                    ? "; x is the solution nearest to the guess"
                    : ", so x is one of many solutions");
  }
  if (findings.goal == Goal::LeastSquares || result.status == Status::MaximumIterations)
    return text("the matrix is ", matrix, row);
  return text("the matrix is ", matrix, row,
              ", and the system seems to have no solution; Least Squares finds the closest fit");
}

std::string aboutFailure(const Result& result, const Findings& findings, const IterationOptions& options) {
  if (result.converged() || result.status == Status::Interrupted) return "";
  if (result.atRounding) {
    return text("rounding puts the tolerance of ", options.tolerance, " out of reach; the solve reached ",
                roughly(result.achieved), ", and double precision allows no better");
  }
  if (!findings.advice.empty() && (findings.gaveUpEarly || !findings.isSingular)) return findings.advice;
  const bool isUsersStep = options.method == Method::Stationary && options.relaxation > 0;
  if (findings.isSingular || findings.gaveUpEarly || isUsersStep ||
      result.status == Status::MaximumIterations)
    return "";
  return text("the residual stopped falling at ", roughly(result.achieved),
              ": the system may have no solution, or be too ill-conditioned for the methods that were tried");
}

std::string aboutAccuracy(const Result& result, const Findings& findings, const IterationOptions& options) {
  if (result.converged() && options.tolerance >= 1)
    return text("a tolerance of ", options.tolerance,
                " accepts x = 0, so x may be poor; the usual one is 1e-8");
  const double doubtful = findings.errorIsMeasured     ? doubtfulError
                          : findings.resistsRefinement ? doubtfulEstimate / 10
                                                       : doubtfulEstimate;
  const double error = result.worst().errorEstimate;
  const auto isDoubted = [&](const Residual& column) { return isDoubtful(column, doubtful, options); };
  if (!(result.converged() || result.atRounding) ||
      std::none_of(result.residuals.begin(), result.residuals.end(), isDoubted))
    return "";
  if (findings.isSingular) {
    return "the residual is small, but x may be poor: if the matrix is singular only by rounding, as with a "
           "huge contrast or penalty, parts of x have no correct digit";
  }
  return text(
      "the residual is small, but x may be poor: the system is ill-conditioned or badly scaled, so x's "
      "relative error may be ",
      roughly(error), " (condition estimate after scaling: ", roughly(result.conditionEstimate), ")");
}

}  // namespace

bool isDoubtful(const Residual& column, double from, const IterationOptions& options) {
  return !column.isNegligible && column.errorEstimate >= std::max(from, 10 * options.tolerance);
}

void Findings::add(const Findings& other) {
  if (other.isSingular || !isSingular) goal = other.goal;
  if (!other.dependentRow.empty()) dependentRow = other.dependentRow;
  if (!other.emptyLine.empty()) emptyLine = other.emptyLine;
  if (!other.advice.empty()) advice = other.advice;
  shareOutsideRange = std::max(shareOutsideRange, other.shareOutsideRange);
  for (bool Findings::*flag :
       {&Findings::isSingular, &Findings::gaveUpEarly, &Findings::droppedGuess, &Findings::mayNotBeNearest,
        &Findings::errorIsMeasured, &Findings::resistsRefinement, &Findings::isNullSpaceDeclared})
    this->*flag = this->*flag || other.*flag;
}

std::vector<std::string> diagnose(const Result& result, const Findings& findings,
                                  const IterationOptions& options) {
  const bool tellsOfSingularity =
      result.converged() ? findings.isSingular || !findings.emptyLine.empty()
                         : findings.isSingular && result.status != Status::Interrupted && !result.atRounding;
  std::vector<std::string> notes{
      findings.droppedGuess ? "b is zero, so x is zero, and the initial guess was dropped" : "",
      tellsOfSingularity ? aboutSingularity(result, findings) : "", aboutFailure(result, findings, options),
      aboutAccuracy(result, findings, options),
      findings.mayNotBeNearest ? "x minimizes the residual, but may not be the minimizer nearest to the guess"
                               : ""};
  notes.erase(std::remove(notes.begin(), notes.end(), ""), notes.end());
  return notes;
}

}  // namespace Cimmino::detail
