#include "Cimmino/iteration/Run.hpp"

#include <cmath>

namespace Cimmino::detail {

Run::Run(const Judge& judge, Panel guess, Observer observer)
    : judge_(judge), observer_(std::move(observer)), current_(judge.measure(std::move(guess))) {
  // Zero solves b = 0, and replaces a guess whose residual overflows.
  bool cleared = false;
  for (int j = 0; j < current_.x.width(); ++j) {
    if (std::isfinite(current_.residuals[j].relative + current_.residuals[j].scaledRelative)) continue;
    for (int i = 0; i < current_.x.rows(); ++i) current_.x(i, j) = 0;
    cleared = true;
  }
  if (cleared) current_ = judge.measure(std::move(current_.x));
  best_ = current_.x.copy();
  result.residuals = current_.residuals;
  result.history.push_back(judge.value(result.worst()));
}

std::vector<int> Run::openColumns() const {
  std::vector<int> open;
  for (int j = 0; j < best_.width(); ++j) {
    if (!judge_.passes(result.residuals[j])) open.push_back(j);
  }
  return open;
}

void Run::advanceTo(Panel x) {
  current_ = judge_.measure(std::move(x));
  keepBest(current_);
}

void Run::keepBest(const Judge::Iterate& iterate) {
  for (int j = 0; j < best_.width(); ++j) {
    if (!(judge_.value(iterate.residuals[j]) < judge_.value(result.residuals[j]))) continue;
    result.residuals[j] = iterate.residuals[j];
    best_.assignColumn(j, iterate.x, j);
  }
}

void Run::recordIteration(double value) {
  ++result.iterations;
  try {
    result.history.push_back(value);
    if (observer_ && !observer_(result.iterations, value)) interrupt = true;
  } catch (...) {
    failure_ = std::current_exception();
    interrupt = true;
  }
}

void Run::throwIfFailed() const {
  if (failure_) std::rethrow_exception(failure_);
}

}  // namespace Cimmino::detail
