#include "Cimmino/multigrid/Hierarchy.hpp"

#include <array>
#include <cmath>

namespace Cimmino::detail {
namespace {

constexpr Id mostDenseRows = 120;
/// A rank works on about so many rows in the time of one round of messages.
constexpr Id rowsPerMessage = 400;

double globalEntries(const Level& level) { return level.team().sum(static_cast<double>(level.entries())); }

}  // namespace

Hierarchy::Stage::Stage(Level matrix)
    : level(std::move(matrix)), r(level.rows() + 1), x(level.columns() + 1), work(level.columns()) {}

Hierarchy::Hierarchy(Level finest, bool isSymmetric) : isSymmetric_(isSymmetric) {
  stages_.emplace_back(std::move(finest));
}

bool Hierarchy::coarsenFully(Smoothed smoothed, bool columnsSumToZero) {
  Descent descent{smoothed, columnsSumToZero, globalEntries(finest())};
  const bool isSound = addStages(descent);
  std::array<int, 2> found{isSound ? 0 : 1, isSingular_ ? 1 : 0};
  finest().team().reduce(found.data(), found.size(), MPI_MAX);
  isSingular_ = found[1] > 0;
  if (found[0] == 0) return true;
  while (stages_.size() > 1) stages_.pop_back();
  stages_[0].isLast = true;
  coarsest_.reset();
  return false;
}

bool Hierarchy::addStages(Descent& descent) {
  Stage& fine = stages_.back();
  const Team& team = fine.level.team();
  const Id fineRows = fine.level.layout().global();
  if (stages_.size() > 1 && team.size() == 1 && fineRows <= mostDenseRows) {
    coarsest_.emplace(fine.level, descent.mass, descent.columnsSumToZero);
    fine.mayOvershoot = false;
    isSingular_ = isSingular_ || coarsest_->isSingular();
    // A few negative eigenvalues do not stop GCR, but they stop CG.
    return !(isSymmetric_ && coarsest_->isIndefinite());
  }
  Aggregates groups = aggregate(fine.level, isSymmetric_, 1);
  // Aggregates end at the ranks' borders. Where that slows the coarsening, fewer ranks take the level if they
  // can afford to. Otherwise poor pairs are better than none.
  const bool isSlow = 2 * team.sum(Id{groups.size()}) > fineRows;
  const int remaining = divideUp(team.size(), FewerRanks::run);
  const bool isAffordable =
      isSlow && team.size() > 1 &&
      globalEntries(fine.level) / remaining < descent.finestEntries / finest().team().size();
  constexpr double lenient = 10;
  if (isSlow && !isAffordable) groups = aggregate(fine.level, isSymmetric_, lenient);
  const Layout layout(team, groups.size());
  // The cycle visits a small level often. So while it coarsens well, it moves only when its work is
  // negligible even on fewer ranks.
  const bool moves = isAffordable || (team.size() > 1 &&
                                      layout.global() < rowsPerMessage * (isSlow ? team.size() : remaining));
  const bool isStuck = 10 * layout.global() > 9 * fineRows && !moves && layout.global() > mostDenseRows;
  if (layout.global() == 0 || isStuck) return true;
  const FewerRanks* fewer = moves ? &fine.fewer.emplace(layout) : nullptr;
  std::optional<CoarseLevel> coarse = coarsen(fine.level, descent.mass, groups, layout, fewer);
  if (!coarse) return false;

  fine.isLast = false;
  fine.aggregates = groups.size();
  fine.target = std::exchange(groups, {}).of;
  const std::size_t next = stages_.size();
  bool isSound = true;
  const auto descend = [&] {
    addStage(std::move(*coarse), descent);
    isSound = addStages(descent);
  };
  fewer != nullptr ? fewer->onRemaining(descend) : descend();
  fine.mayOvershoot =
      team.any(next < stages_.size() && stages_[next].mayOvershoot && stages_[next].firstX.empty());

  // For each coarse row, what its members' pivots are multiplied by.
  std::vector<double> factors(next < stages_.size() ? stages_[next].level.rows() : 0);
  for (int a = 0; a < count(factors); ++a)
    factors[a] =
        (descent.smoothed == Smoothed::Both ? stages_[next].scale[a] : 1) / stages_[next].level.pivots()[a];
  if (fewer != nullptr) {
    const std::vector<double> moved = std::exchange(factors, std::vector<double>(fine.aggregates));
    fewer->exchange().exportTo(moved.data(), factors.data(), replace);
    fine.byAggregate.resize(fine.aggregates + 1);
  }
  fine.share.assign(fine.level.rows(), 0);
  for (int i = 0; i < fine.level.rows(); ++i) {
    int& a = fine.target[i];
    if (a >= 0) fine.share[i] = static_cast<float>(fine.level.pivots()[i] * factors[a]);
    if (a < 0) a = fine.aggregates;
  }
  return isSound;
}

void Hierarchy::addStage(CoarseLevel coarse, Descent& descent) {
  isSingular_ = isSingular_ || coarse.isSingular;
  const bool bothSides = descent.smoothed == Smoothed::Both;
  std::vector<float> scale;
  if (descent.smoothed != Smoothed::Neither) scale = adapt(*coarse.level, bothSides);
  descent.mass = std::move(coarse.mass);
  for (int a = 0; a < count(scale); ++a) descent.mass[a] *= bothSides ? scale[a] * scale[a] : scale[a];
  Stage& stage = stages_.emplace_back(std::move(*coarse.level));
  stage.scale = std::move(scale);

  // A level gets two Krylov steps if the work still falls geometrically.
  const Level& level = stage.level;
  descent.allowance *= 0.7;
  if (2 * descent.visits * globalEntries(level) > descent.allowance * descent.finestEntries) return;
  descent.visits *= 2;
  stage.firstX.resize(stage.x.size());
  stage.firstProduct.resize(level.rows());
  stage.product.resize(level.rows());
  const int ranks = level.team().size();
  stage.hasFixedSteps =
      isSymmetric_ && ranks > 1 &&
      static_cast<double>(level.layout().global()) / ranks < rowsPerMessage * std::log2(2.0 * ranks);
}

const float* Hierarchy::cycle() {
  cycleFrom(0);
  return stages_[0].x.data();
}

void Hierarchy::cycleFrom(int depth) {
  Stage& s = stages_[depth];
  if (s.isLast) return s.level.relax(s.r.data(), s.x.data(), s.work.data());
  s.level.presmooth(s.r.data(), s.x.data(), s.work.data());

  Stage* next = depth + 1 < count(stages_) ? &stages_[depth + 1] : nullptr;
  std::vector<float>& coarse = s.fewer ? s.byAggregate : next->r;
  std::fill(coarse.begin(), coarse.end(), 0.0F);
  s.level.importGhosts(s.x.data());
  s.level.restrictResidual(s.x.data(), s.work.data(), s.target.data(), s.share.data(), coarse.data());
  if (s.fewer) s.fewer->exchange().importFrom(coarse.data(), next != nullptr ? next->r.data() : nullptr);
  float* x = nullptr;
  if (next != nullptr) {
    solveOn(depth + 1);
    x = next->x.data();
    for (int a = 0; a < count(next->scale); ++a) x[a] *= next->scale[a];
  }
  if (s.fewer) s.fewer->exchange().exportTo(std::exchange(x, coarse.data()), coarse.data(), replace);
  x[s.aggregates] = 0;
  for (int i = 0; i < s.level.rows(); ++i) s.x[i] += x[s.target[i]];
  s.level.importGhosts(s.x.data());
  s.level.postsmooth(s.r.data(), s.x.data(), s.work.data());
}

void Hierarchy::solveOn(int depth) {
  Stage& s = stages_[depth];
  if (coarsest_ && s.isLast) return coarsest_->solve(s.r.data(), s.x.data());
  const Team::Unchecked innerLoop(s.level.team());
  cycleFrom(depth);
  if (s.firstX.empty()) return;

  // The two directions c span the same space whatever the first step's length, so both lengths are found at
  // the end, from one sum over the ranks.
  const int n = s.level.rows();
  const float length = fixedLength(s);
  float* r = s.r.data();
  s.x.swap(s.firstX);
  const float* c1 = s.firstX.data();
  const float* v1 = s.firstProduct.data();
  s.level.importGhosts(s.firstX.data());
  s.level.multiply(s.firstX.data(), s.firstProduct.data());
  for (int i = 0; i < n; ++i) r[i] -= length * v1[i];
  cycleFrom(depth);
  float* c2 = s.x.data();
  if (s.hasFixedSteps) {
    const float factor = length * overcorrection(s);
    for (int i = 0; i < n; ++i) c2[i] = factor * (c1[i] + c2[i]);
    return;
  }

  // The residual is made orthogonal to the directions, whose products are v. To minimize its norm instead
  // would stall on a Markov chain.
  const double* weight = s.level.pivots().data();
  const float* v2 = s.product.data();
  s.level.importGhosts(c2);
  s.level.multiply(c2, s.product.data());
  std::array<double, 6> sums{};
  for (int i = 0; i < n; ++i) {
    const double w1 = weight[i] * c1[i], w2 = weight[i] * c2[i];
    sums = {sums[0] + w1 * v1[i], sums[1] + w1 * v2[i], sums[2] + w1 * r[i],
            sums[3] + w2 * v1[i], sums[4] + w2 * v2[i], sums[5] + w2 * r[i]};
  }
  s.level.team().reduce(sums.data(), sums.size(), MPI_SUM);
  const auto [a11, a12, b1, a21, a22, b2] = sums;
  const double overlap = a11 > 0 ? a12 / a11 : 0, further = a11 > 0 ? b1 / a11 : 0;
  const double rest = a22 - a21 * overlap;
  constexpr double rounding = 1e-6;
  const double secondStep = rest > rounding * std::abs(a22) ? (b2 - a21 * further) / rest : 0;
  const auto of1 = static_cast<float>(length + further - overlap * secondStep);
  const auto of2 = static_cast<float>(secondStep);
  for (int i = 0; i < n; ++i) c2[i] = of1 * c1[i] + of2 * c2[i];
}

}  // namespace Cimmino::detail
