#include "Cimmino/multigrid/Level.hpp"

#include "Cimmino/linalg/Kernels.hpp"

namespace Cimmino::detail {
namespace {

/// `sum - row . x`.
float less(float sum, const FloatRows& a, int row, const float* x) {
  const FloatRows::Item* items = a.items.data();
  for (int k = a.start[row], end = a.start[row + 1]; k < end; ++k) sum -= items[k].value * x[items[k].column];
  return sum;
}

}  // namespace

Level::Level(Layout rows, std::vector<Id> ghosts, Exchange halo, std::size_t entries, bool keepsDoubles)
    : layout_(std::move(rows)),
      rows_(layout_.local()),
      ghosts_(std::move(ghosts)),
      halo_(std::move(halo)),
      keepsDoubles_(keepsDoubles) {
  for (FloatRows* triangle : {&lower_, &upper_, &outside_}) triangle->start.reserve(rows_ + 1);
  lower_.items.reserve(entries / 2);
  upper_.items.reserve(entries / 2);
  if (keepsDoubles) doubles_.entries.reserve(entries);
  before_.resize(rows_);
  after_.resize(rows_);
  pivot_.reserve(rows_);
  surplus_.reserve(rows_);
  rowSum_.reserve(rows_);
  cursor_.reserve(rows_);
  halo_.reserve(sizeof(float));
}

void Level::keepDoubles(const Term* first, const Term* last) {
  const int i = doubles_.entries.rows();
  const auto append = [&](int from, int to) {
    for (const Term* term = first; term != last; ++term) {
      if (term->column >= from && term->column < to) doubles_.entries.append(term->column, term->value);
    }
    return doubles_.entries.entries();
  };
  doubles_.upper.push_back(append(0, i));
  doubles_.outside.push_back(append(i, rows_));
  append(rows_, columns());
  doubles_.entries.endRow();
}

void Level::addRow(const Term* first, const Term* last, double diagonal, double rowSum) {
  if (keepsDoubles_) keepDoubles(first, last);
  const int i = count(pivot_);
  // e_i = m_ii - sum over j < i of m_ij m_ji / e_j
  double pivot = diagonal;
  for (const Term* term = first; term != last; ++term) {
    if (term->column == i - 1) pivot -= term->value * after_[i - 1];
    if (term->column >= i - 1) continue;
    int& at = cursor_[term->column];
    const int end = upper_.start[term->column + 1];
    while (at < end && upper_.items[at].column < i) ++at;
    if (at < end && upper_.items[at].column == i) pivot -= term->value * upper_.items[at].value;
  }
  // Only a singular matrix, or one far from an M-matrix, has smaller pivots.
  constexpr double leastPivot = 0.25;
  pivot = std::max(pivot, leastPivot * diagonal);
  // On a small piece that floats, the smoother can turn an error into its negative, and the cycle is then
  // singular. Every piece has a last row, and a larger pivot there damps that error.
  if (std::none_of(first, last, [i](const Term& term) { return term.column > i; }))
    pivot = (pivot + diagonal) / 2;

  const double inverse = 1 / pivot;
  cursor_.push_back(count(upper_.items));
  for (const Term* term = first; term != last; ++term) {
    const auto value = static_cast<float>(term->value * inverse);
    const bool isUpper = term->column > i;
    if (keepsDoubles_ && !isUpper) continue;  // Only U is read again, for the pivots.
    if (term->column >= rows_) {
      outside_.items.push_back({term->column, value});
      outsideRow_.push_back(i);
    } else if (term->column == (isUpper ? i + 1 : i - 1)) {
      (isUpper ? after_ : before_)[i] = value;
    } else {
      (isUpper ? upper_ : lower_).items.push_back({term->column, value});
    }
  }
  entries_ += 1 + (last - first);
  lower_.start.push_back(count(lower_.items));
  upper_.start.push_back(count(upper_.items));
  outside_.start.push_back(count(outside_.items));
  pivot_.push_back(pivot);
  surplus_.push_back(static_cast<float>(diagonal * inverse - 1));
  rowSum_.push_back(static_cast<float>(rowSum * inverse));
  if (i + 1 == rows_) cursor_ = std::vector<int>();
}

// In the formulas below, L, U and the ghosts' part G are divided by the pivots, and S is the surplus.

CIMMINO_KERNEL void Level::sweepForward(const float* r, float* t) const {
  // t = (I + L)^-1 r
  float last = 0;
  for (int i = 0; i < rows_; ++i) t[i] = last = less(r[i], lower_, i, t) - before_[i] * last;
}

CIMMINO_KERNEL void Level::sweepBackward(float* t, float* x) const {
  // x = (I + U)^-1 t
  float last = 0;
  for (int i = rows_ - 1; i >= 0; --i) {
    x[i] = last = less(t[i], upper_, i, x) - after_[i] * last;
    t[i] = last - t[i];
  }
}

void Level::presmooth(const float* r, float* x, float* work) const {
  sweepForward(r, work);
  sweepBackward(work, x);
}

void Level::relax(const float* r, float* x, float* work) const {
  // Undamped, `I - G` would be singular for a bipartite graph that the ranks cut at every edge.
  constexpr float damping = 0.8F;
  sweepForward(r, work);
  importGhosts(work);
  forOutside([&](int i, int j, float value) { work[i] -= damping * value * work[j]; });
  sweepBackward(work, x);
}

CIMMINO_KERNEL void Level::restrictResidual(const float* x, const float* work, const int* target,
                                            const float* share, float* coarse) const {
  // r - M x = -S x - L (x - t) - G x
  float last = 0;
  for (int i = 0; i < rows_; ++i) {
    coarse[target[i]] += share[i] * less(-surplus_[i] * x[i] - before_[i] * last, lower_, i, work);
    last = work[i];
  }
  forOutside([&](int i, int j, float value) { coarse[target[i]] -= share[i] * value * x[j]; });
}

CIMMINO_KERNEL void Level::postsmooth(const float* r, float* x, float* work) const {
  // (I + L)^-1 (r - M x) = (I + L)^-1 (r - S x - U x - G x) - x
  for (int i = 0; i < rows_; ++i) work[i] = r[i] - surplus_[i] * x[i];
  forOutside([&](int i, int j, float value) { work[i] -= value * x[j]; });
  float last = 0;
  for (int i = 0; i < rows_; ++i) {
    const float known = less(work[i] - after_[i] * x[std::min(i + 1, rows_ - 1)], upper_, i, x);
    work[i] = last = less(known, lower_, i, work) - before_[i] * last;
  }
  for (int i = rows_ - 1; i >= 0; --i) {
    work[i] = last = less(work[i] - x[i], upper_, i, work) - after_[i] * last;
    x[i] += last;
  }
}

CIMMINO_KERNEL void Level::multiply(const float* x, float* y) const {
  for (int i = 0; i < rows_; ++i) {
    const float own = x[i];
    float sum = rowSum_[i] * own + before_[i] * (x[std::max(i - 1, 0)] - own);
    float upperSum = after_[i] * (x[std::min(i + 1, rows_ - 1)] - own);
    lower_.forRow(i, [&](int column, float value) { sum += value * (x[column] - own); });
    upper_.forRow(i, [&](int column, float value) { upperSum += value * (x[column] - own); });
    y[i] = sum + upperSum;
  }
  forOutside([&](int i, int j, float value) { y[i] += value * (x[j] - x[i]); });
}

}  // namespace Cimmino::detail
