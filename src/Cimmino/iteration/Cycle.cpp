#include "Cimmino/iteration/Cycle.hpp"

#include <cmath>

#include "Cimmino/core/Kernels.hpp"
#include "Cimmino/iteration/Orthonormalize.hpp"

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

/// Sums of `term(i)` and the like over a range of rows, in several independent chains.
template <class Term, class Combine>
double fold(int first, int last, Term term, Combine combine) {
  constexpr int chains = 4;
  double part[chains] = {};
  forEach((last - first) / chains, [&](int group) {
    for (int c = 0; c < chains; ++c) part[c] = combine(part[c], term(first + group * chains + c));
  });
  for (int i = last - (last - first) % chains; i < last; ++i) part[0] = combine(part[0], term(i));
  return combine(combine(part[0], part[1]), combine(part[2], part[3]));
}

double square(double x) { return x * x; }

}  // namespace

Cycle::Cycle(Projector& projector, const Judge& judge, const Judge::Iterate& start, std::vector<int> columns,
             double target, Pace pace, const bool& interrupt)
    : projector_(projector),
      system_(projector.system()),
      judge_(judge),
      columns_(std::move(columns)),
      target_(target),
      pace_(std::move(pace)),
      interrupt_(interrupt) {
  for (const int j : columns_) {
    const double scale = start.scaledNorms[j].max > 0 ? start.scaledNorms[j].max : 1;
    state_.push_back({scale, judge.value(start.residuals[j]), 0, 0});
  }
  milestoneResidual_ = start.scaledNorms[columns_[0]].two / state_[0].scale;
  const auto scaleOf = [&](int a) { return state_[a].scale; };
  f_ = system_.rowsFromHome(selected(start.scaledResidual, columns_, scaleOf));
  r_ = system_.rowPanel(width());

  Panel unscale(start.scaledResidual.rows(), 1);
  for (int i = 0; i < unscale.rows(); ++i) unscale(i, 0) = 1 / judge.scaling().rows[i];
  unscale_ = system_.rowsFromHome(unscale);

  for (Panel* panel : {&y_, &correction_, &best_, &probe_}) *panel = system_.columnPanel(width());
  milestone_ = system_.columnPanel(1);
  system_.reserve(width());
  system_.columnsFromHome(selected(judge.scaledIterate(start.x), columns_, scaleOf), y_);
}

void Cycle::projectedResidual(Panel& y) {
  system_.residual(f_, correction_, r_, true);
  projector_.sumMinimumNorm(r_, y);
}

std::vector<Cycle::Reading> Cycle::read(const Panel& recurrence, bool& interrupted) {
  system_.residual(f_, correction_, r_, false);
  const bool backward = judge_.needsBackwardError();
  struct Sums {
    double scaled, unscaled, y, recurrence;
  };
  std::vector<Sums> sums(width() + 1);
  std::vector<double> largest(width());
  for (int a = 0; a < width(); ++a) {
    const double relative = state_[a].scale / judge_.rightHandSideNorm(columns_[a]);
    for (const auto& block : system_.blocks()) {
      const auto overRows = [&](auto term, auto combine) {
        return fold(block.first, block.first + block.own, term, combine);
      };
      sums[a].scaled += overRows([&](int i) { return square(r_(i, a)); }, add);
      if (backward) {
        largest[a] = std::max(largest[a], overRows([&](int i) { return std::abs(r_(i, a)); }, larger));
      } else {
        sums[a].unscaled +=
            overRows([&](int i) { return square(r_(i, a) * (unscale_(i, 0) * relative)); }, add);
      }
    }
    if (backward) {
      sums[a].y = fold(
          0, y_.rows(), [&](int i) { return std::abs(y_(i, a) + correction_(i, a)); }, add);
    }
    sums[a].recurrence = fold(
        0, y_.rows(), [&](int i) { return square(recurrence(i, a)); }, add);
  }
  sums.back().scaled = interrupt_ ? 1 : 0;  // The interrupt rides on the same reduction.
  system_.team().reduce(&sums[0].scaled, 4 * sums.size(), MPI_SUM);
  if (backward) system_.team().reduce(largest.data(), largest.size(), MPI_MAX);
  interrupted = sums.back().scaled > 0;

  std::vector<Reading> readings;
  for (int a = 0; a < width(); ++a) {
    const double scale = state_[a].scale;
    const double norm = std::sqrt(sums[a].scaled);
    const double unscaled = std::sqrt(sums[a].unscaled) * judge_.rightHandSideNorm(columns_[a]);
    readings.push_back(
        {judge_.rate(columns_[a], unscaled, {0, scale * norm, scale * largest[a]}, scale * sums[a].y), norm,
         std::sqrt(sums[a].recurrence)});
  }
  return readings;
}

Stop Cycle::observe(const Panel& recurrence) {
  bool interrupted = false;
  const std::vector<Reading> readings = read(recurrence, interrupted);
  constexpr double divergence = 1e30;
  for (const Reading& reading : readings) {
    if (!(reading.trueNorm < divergence && std::isfinite(reading.recurrenceNorm))) {
      lastIsBest_ = false;
      correction_.assign(best_);
      return Stop::Failed;
    }
  }

  double worst = 0;
  std::vector<int> open;
  lastIsBest_ = true;
  for (int a = 0; a < width(); ++a) {
    const double value = judge_.value(readings[a].residual);
    worst = std::max(worst, value);
    if (value >= target_) open.push_back(a);
    lastIsBest_ = lastIsBest_ && value < state_[a].bestValue;
    if (value >= state_[a].bestValue) continue;
    state_[a].bestValue = value;
    best_.assignColumn(a, correction_, a);
  }
  trackAmplification(readings[0].trueNorm);
  std::rotate(recentNorms_.begin(), recentNorms_.begin() + 1, recentNorms_.end());
  recentNorms_.back() = readings[0].trueNorm;

  const Stop verdict = pace_(worst);
  if (open.empty()) return Stop::Passed;
  if (interrupted) return Stop::Interrupted;
  if (verdict != Stop::No) return verdict;
  return isSpent(readings, open) ? Stop::Spent : Stop::No;
}

bool Cycle::isSpent(const std::vector<Reading>& readings, const std::vector<int>& open) {
  // In a solvable system, the residual in H is at least sqrt(lambda_min) times the true one.
  constexpr double leastRatio = 1e-9;
  bool spent = true;
  bool suspect = false;
  for (const int a : open) {
    Column& column = state_[a];
    const auto& [residual, trueNorm, recurrenceNorm] = readings[a];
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
                     [&](int a) { return squares(a, a) > square(5 * readings[a].recurrenceNorm); });
}

void Cycle::trackAmplification(double residualNorm) {
  // Between two iterates whose residuals are far apart, the step is about the earlier one's error.
  if (residualNorm > milestoneResidual_ / 30) return;
  const double step = fold(
      0, y_.rows(), [&](int i) { return square(correction_(i, 0) - milestone_(i, 0)); }, add);
  const double distance = std::sqrt(system_.team().sum(step));
  if (distance > 0) amplification_ = std::max(amplification_, distance / (milestoneResidual_ + residualNorm));
  milestone_.assignColumn(0, correction_, 0);
  milestoneResidual_ = residualNorm;
}

Panel Cycle::corrected(const Judge::Iterate& start, const Panel& correction) const {
  Panel step(start.x.rows(), width());
  system_.columnsToHome(correction, step);
  Panel x = start.x.copy();
  forEach(x.rows(), [&](int i) {
    for (int a = 0; a < width(); ++a) {
      x(i, columns_[a]) += step(i, a) * state_[a].scale * judge_.scaling().columns[i];
    }
  });
  return x;
}

}  // namespace Cimmino::detail
