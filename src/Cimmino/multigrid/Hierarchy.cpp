#include "Cimmino/multigrid/Hierarchy.hpp"

#include <array>
#include <cmath>

namespace Cimmino::detail {
namespace {

constexpr Id mostDenseRows = 120;
/// With fewer rows on a rank, messages take longer than doing the other ranks' work too.
constexpr Id leastRowsPerRank = 400;

double globalEntries(const Level& level) { return level.team().sum(static_cast<double>(level.entries())); }

}  // namespace

Hierarchy::Stage::Stage(Level matrix)
    : level(std::move(matrix)), r(level.rows() + 1), x(level.columns() + 1), work(level.columns()) {}

Hierarchy::Hierarchy(Level finest, bool isSymmetric) : isSymmetric_(isSymmetric) {
  stages_.emplace_back(std::move(finest));
}

bool Hierarchy::coarsenFully(Smoothed smoothed) {
  const double finestEntries = globalEntries(finest());
  const auto refuse = [&] {
    stages_.erase(stages_.begin() + 1, stages_.end());
    coarsest_.reset();
    return false;
  };
  std::vector<double> mass;
  double visits = 1;
  for (double allowance = 1;;) {
    Stage& fine = stages_.back();
    const Team team = fine.level.team();
    const Id fineRows = fine.level.layout().global();
    if (levels() > 1 && team.size() == 1 && fineRows <= mostDenseRows) {
      coarsest_.emplace(fine.level, mass);
      isSingular_ = isSingular_ || coarsest_->isSingular();
      // A few negative eigenvalues do not stop GCR, but they stop CG.
      return !(isSymmetric_ && coarsest_->isIndefinite()) || refuse();
    }
    Aggregates groups = aggregate(fine.level, isSymmetric_, 1);
    // Aggregates end at the ranks' borders. Where that slows the coarsening, every rank takes the whole level
    // if it can afford to. Otherwise poor pairs are better than none.
    const bool isSlow = 2 * team.sum(Id{groups.size()}) > fineRows;
    const bool isAffordable = team.size() > 1 && team.size() * globalEntries(fine.level) < finestEntries;
    constexpr double lenient = 10;
    if (isSlow && !isAffordable) groups = aggregate(fine.level, isSymmetric_, lenient);
    const Layout layout(team, groups.size());
    const bool replicate =
        (isSlow && isAffordable) || (team.size() > 1 && layout.global() < leastRowsPerRank * team.size());
    const bool isStuck = 10 * layout.global() > 9 * fineRows && !replicate && layout.global() > mostDenseRows;
    if (layout.global() == 0 || isStuck) return true;
    std::optional<CoarseLevel> coarse = coarsen(fine.level, mass, groups, layout, replicate);
    if (!coarse) return refuse();
    isSingular_ = isSingular_ || coarse->isSingular;
    std::vector<float> scale;
    if (smoothed != Smoothed::Neither) scale = adapt(coarse->level, smoothed == Smoothed::Both);
    mass = std::move(coarse->mass);
    for (int a = 0; a < count(scale); ++a)
      mass[a] *= smoothed == Smoothed::Both ? scale[a] * scale[a] : scale[a];

    fine.target.assign(fine.level.rows(), coarse->level.rows());
    fine.share.assign(fine.level.rows(), 0);
    for (int i = 0; i < fine.level.rows(); ++i) {
      if (groups.of[i] < 0) continue;
      fine.target[i] = coarse->first + groups.of[i];
      fine.share[i] = static_cast<float>(fine.level.pivots()[i] / coarse->level.pivots()[fine.target[i]]);
      if (smoothed == Smoothed::Both) fine.share[i] *= scale[fine.target[i]];
    }
    if (replicate) {
      fine.partStart = team.allGather(coarse->first);
      fine.partLength = team.allGather(groups.size());
    }

    // A level gets two Krylov steps if the work on the levels still falls geometrically.
    Stage& next = stages_.emplace_back(std::move(coarse->level));
    next.scale = std::move(scale);
    const double share = globalEntries(next.level) / finestEntries;
    allowance *= 0.7;
    if (2 * visits * share <= allowance) {
      visits *= 2;
      next.firstX.resize(next.x.size());
      next.firstProduct.resize(next.level.rows());
      next.product.resize(next.level.rows());
    }
  }
}

const float* Hierarchy::cycle() {
  cycleFrom(0);
  return stages_[0].x.data();
}

void Hierarchy::cycleFrom(int depth) {
  Stage& s = stages_[depth];
  if (depth + 1 == levels()) return s.level.relax(s.r.data(), s.x.data(), s.work.data());
  s.level.presmooth(s.r.data(), s.x.data(), s.work.data());

  Stage& next = stages_[depth + 1];
  std::fill(next.r.begin(), next.r.end(), 0.0F);
  s.level.importGhosts(s.x.data());
  s.level.restrictResidual(s.x.data(), s.work.data(), s.target.data(), s.share.data(), next.r.data());
  if (!s.partStart.empty()) {
    MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_FLOAT, next.r.data(), s.partLength.data(), s.partStart.data(),
                   MPI_FLOAT, s.level.team().comm());
  }
  solveOn(depth + 1);
  for (int a = 0; a < count(next.scale); ++a) next.x[a] *= next.scale[a];
  next.x[next.level.rows()] = 0;
  for (int i = 0; i < s.level.rows(); ++i) s.x[i] += next.x[s.target[i]];
  s.level.importGhosts(s.x.data());
  s.level.postsmooth(s.r.data(), s.x.data(), s.work.data());
}

void Hierarchy::solveOn(int depth) {
  Stage& s = stages_[depth];
  if (coarsest_ && depth + 1 == levels()) return coarsest_->solve(s.r.data(), s.x.data());
  cycleFrom(depth);
  if (s.firstX.empty()) return;

  // The residual is made orthogonal to the directions c, whose products are v. To minimize its norm instead
  // would stall on a Markov chain.
  const int n = s.level.rows();
  const double* weight = s.level.pivots().data();
  float* r = s.r.data();
  s.x.swap(s.firstX);
  const float* c1 = s.firstX.data();
  const float* v1 = s.firstProduct.data();
  s.level.importGhosts(s.firstX.data());
  s.level.multiply(s.firstX.data(), s.firstProduct.data());
  std::array<double, 2> first{};
  for (int i = 0; i < n; ++i) {
    first[0] += weight[i] * c1[i] * v1[i];
    first[1] += weight[i] * c1[i] * r[i];
  }
  s.level.team().reduce(first.data(), first.size(), MPI_SUM);
  const double a11 = first[0];
  const auto step = static_cast<float>(a11 > 0 ? first[1] / a11 : 1);
  for (int i = 0; i < n; ++i) r[i] -= step * v1[i];

  cycleFrom(depth);
  float* c2 = s.x.data();
  const float* v2 = s.product.data();
  s.level.importGhosts(c2);
  s.level.multiply(c2, s.product.data());
  std::array<double, 4> second{};
  for (int i = 0; i < n; ++i) {
    second[0] += weight[i] * c1[i] * v2[i];
    second[1] += weight[i] * c2[i] * v1[i];
    second[2] += weight[i] * c2[i] * v2[i];
    second[3] += weight[i] * c2[i] * r[i];
  }
  s.level.team().reduce(second.data(), second.size(), MPI_SUM);
  const auto [a12, a21, a22, b2] = second;
  const double overlap = a11 > 0 ? a12 / a11 : 0;
  const double rest = a22 - a21 * overlap;
  constexpr double rounding = 1e-6;
  const double secondStep = rest > rounding * std::abs(a22) ? b2 / rest : 0;
  const auto of1 = static_cast<float>(step - overlap * secondStep);
  const auto of2 = static_cast<float>(secondStep);
  for (int i = 0; i < n; ++i) c2[i] = of1 * c1[i] + of2 * c2[i];
}

}  // namespace Cimmino::detail
