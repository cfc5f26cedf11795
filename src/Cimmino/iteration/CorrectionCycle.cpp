#include "Cimmino/iteration/CorrectionCycle.hpp"

#include <cmath>

#include "Cimmino/iteration/Orthonormalize.hpp"
#include "Cimmino/linalg/Kernels.hpp"

namespace Cimmino::detail {
namespace {

/// The chosen columns of a panel, each divided by its scale.
template <class ScaleOf>
Panel selected(const Panel& panel, const std::vector<int>& columns, ScaleOf scaleOf) {
  Panel result = panel.withWidth(count(columns));
  forEach(panel.rows(), [&](int i) {
    for (int a = 0; a < result.width(); ++a) result(i, a) = panel(i, columns[a]) / scaleOf(a);
  });
  return result;
}

/// Reduces `term(i)` over a range of rows, with four accumulators that do not wait for each other.
template <class Term, class Combine>
double fold(int first, int last, Term term, Combine combine) {
  constexpr int chains = 4;
  double part[chains] = {};
  for (int group = 0; group < (last - first) / chains; ++group) {
    for (int c = 0; c < chains; ++c) part[c] = combine(part[c], term(first + group * chains + c));
  }
  for (int i = last - (last - first) % chains; i < last; ++i) part[0] = combine(part[0], term(i));
  return combine(combine(part[0], part[1]), combine(part[2], part[3]));
}

double square(double x) { return x * x; }

}  // namespace

CorrectionCycle::CorrectionCycle(Inverse& inverse, const StoppingCriterion& criterion,
                                 const StoppingCriterion::Iterate& start, std::vector<int> columns,
                                 double target, int measureEvery, ProgressCheck checkProgress,
                                 const bool& interrupt)
    : inverse_(inverse),
      system_(inverse.system()),
      criterion_(criterion),
      columns_(std::move(columns)),
      target_(target),
      measureEvery_(measureEvery),
      checkProgress_(std::move(checkProgress)),
      interrupt_(interrupt) {
  for (const int j : columns_) {
    const auto& column = start.columns[j];
    state_.push_back({column.f.max > 0 ? column.f.max : 1, column.rating});
  }
  milestoneResidual_ = start.columns[columns_[0]].f.two / state_[0].scale;
  const auto scaleOf = [&](int a) { return state_[a].scale; };
  f_ = system_.importRows(selected(start.f, columns_, scaleOf));
  r_ = system_.rowPanel(width());

  Panel unscale(start.f.rows(), 1);
  for (int i = 0; i < unscale.rows(); ++i) unscale(i, 0) = 1 / criterion.scaling().rows[i];
  unscale_ = system_.importRows(unscale);

  for (Panel* panel : {&y_, &correction_, &best_, &probe_}) *panel = system_.columnPanel(width());
  milestone_ = system_.columnPanel(1);
  system_.reserve(width());
  system_.importColumns(selected(criterion.offset(start), columns_, scaleOf), y_);
}

void CorrectionCycle::projectedResidual(Panel& y) {
  system_.residual(f_, correction_, r_, true);
  inverse_.apply(r_, y);
}

double CorrectionCycle::normOf(double Column::*field) const {
  double norm = 0;
  for (const Column& column : state_) norm = std::hypot(norm, column.*field);
  return norm;
}

bool CorrectionCycle::reduceNorms(const Panel* recurrence) {
  std::vector<double> sums(width() + 1);
  for (int a = 0; a < width() && recurrence != nullptr; ++a) {
    sums[a] = width() == 1 ? localDot(*recurrence, *recurrence)
                           : fold(
                                 0, y_.rows(), [&](int i) { return square((*recurrence)(i, a)); }, add);
  }
  sums.back() = interruption();
  system_.team().reduce(sums.data(), sums.size(), MPI_SUM);
  for (int a = 0; a < width(); ++a) takeRecurrence(a, sums[a]);
  return sums.back() > 0;
}

void CorrectionCycle::takeRecurrence(int a, double squares) {
  Column& column = state_[a];
  column.recurrence = std::sqrt(squares);
  if (std::isinf(column.leastRecurrence)) column.recurrenceAtStart = column.recurrence;
  column.leastRecurrence = std::min(column.leastRecurrence, column.recurrence);
}

std::vector<Rating> CorrectionCycle::measure() {
  system_.residual(f_, correction_, r_, false);
  const bool backward = criterion_.needsBackwardError();
  struct Sums {
    double scaled, unscaled, yOne, yTwo;
  };
  std::vector<Sums> sums(width());
  std::vector<double> largest(width());
  for (int a = 0; a < width(); ++a) {
    const double relative = state_[a].scale / criterion_.unscaledSize(columns_[a]);
    for (const auto& block : system_.blocks()) {
      const auto overRows = [&](auto term, auto combine) {
        return fold(block.first, block.first + block.own, term, combine);
      };
      sums[a].scaled += overRows([&](int i) { return square(r_(i, a)); }, add);
      sums[a].unscaled +=
          overRows([&](int i) { return square(r_(i, a) * (unscale_(i, 0) * relative)); }, add);
      if (backward)
        largest[a] = std::max(largest[a], overRows([&](int i) { return std::abs(r_(i, a)); }, larger));
    }
    const auto y = [&](int i) { return y_(i, a) + correction_(i, a); };
    if (backward)
      sums[a].yOne = fold(
          0, y_.rows(), [&](int i) { return std::abs(y(i)); }, add);
    sums[a].yTwo = fold(
        0, y_.rows(), [&](int i) { return square(y(i)); }, add);
  }
  system_.team().reduce(&sums[0].scaled, 4 * sums.size(), MPI_SUM);
  if (backward) system_.team().reduce(largest.data(), largest.size(), MPI_MAX);

  std::vector<Rating> ratings;
  for (int a = 0; a < width(); ++a) {
    Column& column = state_[a];
    const double yNorm = std::sqrt(sums[a].yTwo);
    column.trueNorm = std::sqrt(sums[a].scaled);
    column.floor = 1e-17 * yNorm;
    ratings.push_back(
        criterion_.rate(columns_[a], {std::sqrt(sums[a].unscaled),
                                      {0, column.scale * column.trueNorm, column.scale * largest[a]},
                                      {column.scale * sums[a].yOne, column.scale * yNorm, 0},
                                      column.best.tightening}));
    column.valuePerRecurrence = ratings[a].value / column.recurrence;
  }
  return ratings;
}

Stop CorrectionCycle::observe() { return judge(false, reduceNorms(nullptr), std::nullopt); }

Stop CorrectionCycle::observe(const Panel& recurrence) { return observeRecurrence(reduceNorms(&recurrence)); }

Stop CorrectionCycle::observe(double squares, double interruptions) {
  takeRecurrence(0, squares);
  return observeRecurrence(interruptions > 0);
}

Stop CorrectionCycle::observeRecurrence(bool interrupted) {
  double estimate = 0;
  for (const Column& column : state_) {
    const double value = column.valuePerRecurrence * column.recurrence;
    estimate = std::max(estimate, std::isnan(value) ? HUGE_VAL : value);
  }
  std::optional<Stop> verdict;
  if (++unmeasured_ < measureEvery_ && !interrupted && !isDriftingIntoNullSpace() &&
      estimate > 1.2 * target_ && std::isfinite(estimate)) {
    verdict = checkProgress_(estimate);
    if (verdict == Stop::No) return Stop::No;
  }
  unmeasured_ = 0;
  return judge(true, interrupted, verdict);
}

Stop CorrectionCycle::judge(bool hasRecurrence, bool interrupted, std::optional<Stop> verdict) {
  const std::vector<Rating> ratings = measure();
  constexpr double divergence = 1e30;
  if (!(trueNorm() < divergence && std::isfinite(recurrenceNorm()))) {
    lastIsBest_ = false;
    correction_.assign(best_);
    return Stop::Failed;
  }

  double worst = 0;
  std::vector<int> open;
  lastIsBest_ = true;
  for (int a = 0; a < width(); ++a) {
    worst = std::max(worst, ratings[a].value);
    if (ratings[a].value >= target_) open.push_back(a);
    const bool isBest = criterion_.isBetter(ratings[a], state_[a].best);
    lastIsBest_ = lastIsBest_ && isBest;
    if (!isBest) continue;
    state_[a].best = ratings[a];
    best_.assignColumn(a, correction_, a);
  }
  trackAmplification(state_[0].trueNorm);
  std::rotate(recentNorms_.begin(), recentNorms_.begin() + 1, recentNorms_.end());
  recentNorms_.back() = state_[0].trueNorm;

  const Stop checked = verdict ? *verdict : checkProgress_(worst);
  if (open.empty()) return Stop::Passed;
  if (interrupted) return Stop::Interrupted;
  if (checked != Stop::No) return checked;
  const bool atFloor =
      std::all_of(open.begin(), open.end(), [&](int a) { return state_[a].trueNorm <= state_[a].floor; });
  return atFloor || isDriftingIntoNullSpace() || (hasRecurrence && needsRestart(open)) ? Stop::Spent
                                                                                       : Stop::No;
}

bool CorrectionCycle::isDriftingIntoNullSpace() const {
  const Column& column = state_[0];
  return criterion_.system().goal != Goal::Solution && column.recurrence > 30 * column.leastRecurrence &&
         column.leastRecurrence < 1e-6 * std::max(1.0, column.recurrenceAtStart);
}

bool CorrectionCycle::needsRestart(const std::vector<int>& open) {
  // In a solvable system, the residual in H is at least sqrt(lambda_min) times the true one.
  constexpr double leastRatio = 1e-9;
  bool spent = true;
  bool suspect = false;
  for (const int a : open) {
    Column& column = state_[a];
    const double trueNorm = column.trueNorm;
    const double recurrenceNorm = column.recurrence;
    spent = spent && recurrenceNorm <= leastRatio * trueNorm;
    const bool moved = trueNorm < column.flatResidual / 2 || trueNorm > 2 * column.flatResidual;
    const bool apart = !moved && recurrenceNorm < column.flatRecurrence / 30;
    suspect = suspect || apart;
    if (moved || apart) {
      column.flatResidual = trueNorm;
      column.flatRecurrence = recurrenceNorm;
    }
  }
  if (spent || !suspect) return spent;

  // The recurrence falls while the true residual stays. That may be a plateau, or rounding: see which.
  projectedResidual(probe_);
  const Dense squares = innerProducts(system_.team(), probe_, probe_);
  return std::any_of(open.begin(), open.end(),
                     [&](int a) { return squares(a, a) > square(5 * state_[a].recurrence); });
}

void CorrectionCycle::trackAmplification(double residualNorm) {
  // Between two iterates whose residuals are far apart, the step is about the earlier one's error.
  if (residualNorm > milestoneResidual_ / 30) return;
  const double step = fold(
      0, y_.rows(), [&](int i) { return square(correction_(i, 0) - milestone_(i, 0)); }, add);
  const double distance = std::sqrt(system_.team().sum(step));
  if (distance > 0) amplification_ = std::max(amplification_, distance / (milestoneResidual_ + residualNorm));
  milestone_.assignColumn(0, correction_, 0);
  milestoneResidual_ = residualNorm;
}

Panel CorrectionCycle::corrected(const StoppingCriterion::Iterate& start, const Panel& correction) const {
  Panel step(count(criterion_.scaling().columns), width());
  system_.exportColumns(correction, step);
  Panel d = step.withWidth(start.x.width());
  forEach(d.rows(), [&](int i) {
    for (int a = 0; a < width(); ++a) d(i, columns_[a]) = step(i, a) * state_[a].scale;
  });
  step = Panel();
  Panel x = start.x.copy();
  criterion_.addCorrection(d, x);
  return x;
}

}  // namespace Cimmino::detail
