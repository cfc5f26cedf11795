#include "Cimmino/multigrid/LinearCycle.hpp"

namespace Cimmino::detail {
namespace {

/// The entries from `first` up to `last`, times x.
double gathered(const Csr& a, std::size_t first, std::size_t last, const double* x) {
  double sum = 0;
  for (std::size_t k = first; k < last; ++k) sum += a.value[k] * x[a.index[k]];
  return sum;
}

/// Subtracts a multiple of those entries from y.
void scatter(const Csr& a, std::size_t first, std::size_t last, double factor, double* y) {
  for (std::size_t k = first; k < last; ++k) y[a.index[k]] -= a.value[k] * factor;
}

}  // namespace

LinearCycle::LinearCycle(const Hierarchy& hierarchy) : hierarchy_(hierarchy) {
  for (const Hierarchy::Stage& stage : hierarchy.stages_) {
    const std::vector<double> withGhosts(stage.level.columns() + 1);
    vectors_.push_back({withGhosts, withGhosts, withGhosts, std::vector<double>(stage.firstX.size()),
                        std::vector<double>(stage.byAggregate.size())});
    stage.level.halo().reserve(sizeof(double));
  }
}

const double* LinearCycle::run(bool transposed) {
  transposed_ = transposed;
  const Team::Unchecked innerLoop(hierarchy_.finest().team());
  cycleFrom(0);
  return vectors_[0].x.data();
}

void LinearCycle::smooth(const Level& level, double* v) const {
  const auto& [a, upper, outside] = level.doubles();
  const double* pivot = level.pivots().data();
  const int n = level.rows();
  if (transposed_) {
    for (int i = 0; i < n; ++i) scatter(a, upper[i], outside[i], v[i] / pivot[i], v);
    for (int i = n - 1; i >= 0; --i) scatter(a, a.start[i], upper[i], v[i] /= pivot[i], v);
  } else {
    for (int i = 0; i < n; ++i) v[i] = (v[i] - gathered(a, a.start[i], upper[i], v)) * (1 / pivot[i]);
    for (int i = n - 1; i >= 0; --i) v[i] -= gathered(a, upper[i], outside[i], v) * (1 / pivot[i]);
  }
}

void LinearCycle::setResidual(const Level& level, Vectors& v) const {
  const Csr& a = level.doubles().entries;
  const int n = level.rows();
  double *x = v.x.data(), *residual = v.residual.data();
  for (int i = 0; i < n; ++i) residual[i] = v.r[i] - level.diagonal(i) * x[i];
  if (transposed_) {
    std::fill(v.residual.begin() + n, v.residual.end(), 0.0);
    for (int i = 0; i < n; ++i) scatter(a, a.start[i], a.start[i + 1], x[i], residual);
    level.halo().exportTo(residual + n, residual, add);
  } else {
    level.halo().importFrom(x, x + n);
    for (int i = 0; i < n; ++i) residual[i] -= gathered(a, a.start[i], a.start[i + 1], x);
  }
}

void LinearCycle::cycleFrom(int depth) {
  const Hierarchy::Stage& stage = hierarchy_.stages_[depth];
  const Level& level = stage.level;
  const int n = level.rows();
  Vectors& v = vectors_[depth];
  std::copy_n(v.r.begin(), n, v.x.begin());
  smooth(level, v.x.data());
  if (stage.isLast) return;

  Vectors* next = depth + 1 < count(vectors_) ? &vectors_[depth + 1] : nullptr;
  std::vector<double>& coarse = stage.fewer ? v.byAggregate : next->r;
  setResidual(level, v);
  std::fill(coarse.begin(), coarse.end(), 0.0);
  for (int i = 0; i < n; ++i) coarse[stage.target[i]] += v.residual[i];
  if (stage.fewer)
    stage.fewer->exchange().importFrom(coarse.data(), next != nullptr ? next->r.data() : nullptr);
  if (next != nullptr) solveOn(depth + 1);
  double* x = next != nullptr ? next->x.data() : nullptr;
  if (stage.fewer) stage.fewer->exchange().exportTo(std::exchange(x, coarse.data()), coarse.data(), replace);
  x[stage.aggregates] = 0;  // For the rows that have none.
  for (int i = 0; i < n; ++i) v.x[i] += x[stage.target[i]];
  setResidual(level, v);
  smooth(level, v.residual.data());
  for (int i = 0; i < n; ++i) v.x[i] += v.residual[i];
}

void LinearCycle::solveOn(int depth) {
  const Hierarchy::Stage& stage = hierarchy_.stages_[depth];
  const Level& level = stage.level;
  const int n = level.rows();
  Vectors& v = vectors_[depth];
  const Team::Unchecked innerLoop(level.team());
  if (const auto& coarsest = hierarchy_.coarsest_; coarsest && stage.isLast) {
    std::copy_n(v.r.begin(), n, v.x.begin());
    return transposed_ ? coarsest->solveTransposed(v.x.data()) : coarsest->solve(v.x.data());
  }
  cycleFrom(depth);
  if (v.firstX.empty()) return;

  const double length = hierarchy_.fixedLength(stage);
  for (int i = 0; i < n; ++i) v.firstX[i] = v.x[i] *= length;
  setResidual(level, v);
  v.r.swap(v.residual);
  cycleFrom(depth);
  for (int i = 0; i < n; ++i) v.x[i] = (v.firstX[i] + length * v.x[i]) * hierarchy_.overcorrection(stage);
}

}  // namespace Cimmino::detail
