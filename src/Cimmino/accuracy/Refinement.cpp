#include "Cimmino/accuracy/Refinement.hpp"

#include <limits>

#include "Cimmino/accuracy/ErrorEstimator.hpp"

namespace Cimmino::detail {

double Refinement::doubtedFrom() const {
  // With a looser tolerance than the usual one, only what would bring a warning is worth further work.
  return std::clamp(doubtfulError * options_.tolerance / IterationOptions().tolerance, doubtfulError,
                    doubtfulEstimate);
}

bool Refinement::isPoor(int column) const {
  return isDoubtful(state_.result.residuals[column], doubtedFrom(), options_);
}

bool Refinement::isPoor() const {
  for (int j = 0; j < state_.best().width(); ++j) {
    if (isPoor(j)) return true;
  }
  return false;
}

std::optional<Refinement::Correction> Refinement::next(bool isSingular) {
  const StoppingCriterion& criterion = state_.criterion();
  const bool isFull = options_.refinement == Refining::Full;
  // Each round of an iteration gains some ten decades, and small unknowns may lie 300 below the large ones.
  const int mostRounds = isFull && !isSingular && !criterion.system().isRegular() ? 40 : 3;
  if (rounds_ >= mostRounds || (!isFull && (isSingular || !isPoor()))) return std::nullopt;

  const Panel& x = state_.best();
  Correction wanted{criterion.system().residual(x, criterion.rightHandSide())};
  Panel& f = wanted.f;
  scaleRows(criterion.scaling().rows.data(), f, f);
  const std::vector<Norms> residuals = columnNorms(criterion.team(), f);
  const Panel terms = isFull && !isSingular ? termsOf(criterion.system(), x) : Panel();
  std::vector<double> tolerances(x.width(), 1);
  for (int j = 0; j < x.width(); ++j) {
    const auto& column = state_.bestColumns()[j];
    // A singular system has no solution for the part of the residual that is rounding.
    const double floor = ratio((isSingular ? 10 : 2) * column.rounding, residuals[j].two);
    if (terms.width() > 0) {
      tolerances[j] = keepUnmetRows(f, terms, j, !column.isAtRounding);
    } else if (isFull || isPoor(j)) {
      const double allowed = std::max(doubtedFrom(), 10 * options_.tolerance) / 10;
      tolerances[j] = std::max(floor, isFull ? 0 : allowed / state_.result.residuals[j].errorEstimate);
    }
    if (column.rating.residual.isNegligible) tolerances[j] = 1;
  }

  constexpr double worthwhile = 0.3;
  const std::vector<Norms> left = columnNorms(criterion.team(), f);
  sizes_.resize(x.width(), HUGE_VAL);
  for (int j = 0; j < x.width(); ++j) {
    const bool helps = tolerances[j] < worthwhile && left[j].two > 0 && left[j].two < worthwhile * sizes_[j];
    sizes_[j] = helps ? left[j].two : std::min(sizes_[j], left[j].two / worthwhile);
    if (helps) wanted.tolerance = std::min(wanted.tolerance, tolerances[j]);
    for (int i = 0; i < f.rows() && !helps; ++i) f(i, j) = 0;
  }
  if (wanted.tolerance == 1) return std::nullopt;
  ++rounds_;
  return wanted;
}

double Refinement::keepUnmetRows(Panel& f, const Panel& terms, int column, bool keepsAll) const {
  constexpr double epsilon = std::numeric_limits<double>::epsilon();
  constexpr double spareTerms = 8, underflow = 1e-290;
  const StoppingCriterion& criterion = state_.criterion();
  const Team& team = criterion.team();
  double least = HUGE_VAL, largest = 0;
  for (int i = 0; i < f.rows(); ++i) {
    const double size =
        terms(i, column) + std::abs(criterion.scaling().rows[i] * criterion.rightHandSide()(i, column));
    const auto length = static_cast<double>(criterion.system().scaled.local().length(i));
    if (std::abs(f(i, column)) > (spareTerms + length) * epsilon * size + underflow) {
      least = std::min(least, size);
      largest = std::max(largest, std::abs(f(i, column)));
    } else if (!keepsAll) {
      f(i, column) = 0;
    }
  }
  // Beyond ten digits the correction would meet rounding of its own.
  constexpr double tightest = 1e-10, loosest = 0.1;
  return team.any(largest > 0)
             ? std::clamp(4 * epsilon * team.min(least) / team.max(largest), tightest, loosest)
             : 1;
}

void Refinement::add(const Panel& d, double reached) {
  const StoppingCriterion& criterion = state_.criterion();
  Panel x = state_.best().copy();
  criterion.addCorrection(d, x);
  if (options_.refinement == Refining::Full && reached < 1e-6) {
    // What lies below the error of d has no correct digit. As zero it is right at once where x is zero.
    const std::vector<Norms> sizes = columnNorms(criterion.team(), d);
    for (int i = 0; i < x.rows(); ++i) {
      for (int j = 0; j < x.width(); ++j) {
        if (d(i, j) != 0 && std::abs(x(i, j)) < 10 * reached * sizes[j].max * criterion.scaling().columns[i])
          x(i, j) = 0;
      }
    }
  }
  state_.takeRefined(std::move(x));
}

}  // namespace Cimmino::detail
