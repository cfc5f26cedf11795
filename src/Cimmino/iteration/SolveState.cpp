#include "Cimmino/iteration/SolveState.hpp"

#include <cmath>

namespace Cimmino::detail {

SolveState::SolveState(const StoppingCriterion& criterion, Panel guess, Observer observer)
    : criterion_(criterion), observer_(std::move(observer)), current_(criterion.measure(std::move(guess))) {
  // Zero solves b = 0, and replaces a guess whose residual overflows.
  bool cleared = false;
  for (int j = 0; j < current_.x.width(); ++j) {
    const Residual& residual = current_.columns[j].rating.residual;
    if (std::isfinite(residual.relative + residual.scaledRelative)) continue;
    droppedGuess = droppedGuess || criterion.unscaledSize(j) == 0;
    for (int i = 0; i < current_.x.rows(); ++i) current_.x(i, j) = 0;
    cleared = true;
  }
  if (cleared) current_ = criterion.measure(std::move(current_.x));
  best_ = current_.x.copy();
  bestColumns_ = current_.columns;
  keepBest(current_);
  result.history.push_back(result.achieved);
}

std::vector<int> SolveState::openColumns() const {
  std::vector<int> open;
  for (int j = 0; j < best_.width(); ++j) {
    if (!criterion_.passes(bestColumns_[j].rating)) open.push_back(j);
  }
  return open;
}

bool SolveState::isAtRounding() const {
  const std::vector<int> open = openColumns();
  return std::all_of(open.begin(), open.end(), [&](int j) { return bestColumns_[j].isAtRounding; });
}

void SolveState::advanceTo(Panel x) {
  current_ = {};  // Its memory serves the next.
  current_ = criterion_.measure(std::move(x));
  keepBest(current_);
}

void SolveState::returnToBest() {
  for (int j = 0; j < best_.width(); ++j) {
    if (isBetter(bestColumns_[j], current_.columns[j])) return advanceTo(best_.copy());
  }
}

bool SolveState::isBetter(const Column& a, const Column& b) const {
  // The rounding of a huge solution can leave a larger residual than a wrong iterate has, even than zero has.
  if (a.isAtRounding != b.isAtRounding && criterion_.system().isRegular()) return a.isAtRounding;
  return criterion_.isBetter(a.rating, b.rating);
}

void SolveState::keepBest(const StoppingCriterion::Iterate& iterate) {
  keepIf(iterate, [&](const Column& fresh, const Column& old) {
    return !criterion_.passes(old.rating) && (criterion_.passes(fresh.rating) || isBetter(fresh, old));
  });
}

void SolveState::takeRefined(Panel x) {
  keepIf(criterion_.measure(std::move(x)), [&](const Column& fresh, const Column& old) {
    return criterion_.passes(fresh.rating) || (!criterion_.passes(old.rating) && fresh.isAtRounding);
  });
  result.history.back() = result.achieved;
  if (openColumns().empty()) result.status = Status::Converged;
}

void SolveState::keepIf(const StoppingCriterion::Iterate& iterate,
                        const std::function<bool(const Column&, const Column&)>& replaces) {
  result.residuals.clear();
  result.achieved = 0;
  for (int j = 0; j < best_.width(); ++j) {
    if (replaces(iterate.columns[j], bestColumns_[j])) {
      bestColumns_[j] = iterate.columns[j];
      best_.assignColumn(j, iterate.x, j);
    }
    result.residuals.push_back(bestColumns_[j].rating.residual);
    result.achieved = std::max(result.achieved, bestColumns_[j].rating.value);
  }
}

void SolveState::recordIteration(double value) {
  ++result.iterations;
  try {
    result.history.push_back(value);
    if (observer_ && !observer_(result.iterations, value)) interrupt = true;
  } catch (...) {
    failure_ = std::current_exception();
    interrupt = true;
  }
}

void SolveState::throwIfFailed() const {
  if (failure_) std::rethrow_exception(failure_);
}

}  // namespace Cimmino::detail
