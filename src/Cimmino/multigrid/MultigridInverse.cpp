#include "Cimmino/multigrid/MultigridInverse.hpp"

#include <stdexcept>

#include "Cimmino/multigrid/Adaptation.hpp"
#include "Cimmino/multigrid/Reordering.hpp"
#include "Cimmino/platform/FloatingPointMode.hpp"

namespace Cimmino::detail {
namespace {

/// `diag(left) B diag(right)` as a level. A border unknown gets a row of the identity.
Level levelOf(const Matrix& b, const std::vector<double>& left, const std::vector<double>& right) {
  const int n = b.rows().local();
  std::vector<Id> ghosts;
  for (int c = n; c < b.localColumns(); ++c) ghosts.push_back(b.columnId(c));
  Level level(b.rows(), std::move(ghosts), b.halo(), b.local().entries() - n);
  std::vector<Level::Term> terms;
  for (int i = 0; i < n; ++i) {
    terms.resize(std::max(terms.size(), b.local().length(i)));
    Level::Term* last = terms.data();
    double diagonal = 0, sum = 0;
    b.local().forRow(i, [&, factor = left[i]](int j, double value) {
      const double entry = factor * value * right[j];
      sum += entry;
      diagonal = j == i ? entry : diagonal;
      *last = {j, entry};
      last += j != i && entry != 0 ? 1 : 0;
    });
    if (left[i] == 0) diagonal = sum = 1;
    constexpr double rounding = 1e-14;
    level.addRow(terms.data(), last, diagonal, std::abs(sum) < rounding * diagonal ? 0 : sum);
  }
  return level;
}

}  // namespace

double MultigridInverse::megabytes(double rows, double entries, bool coarsens, bool isSymmetric) {
  // The coarse levels add half to the finest. A nonsymmetric level is transposed while it is aggregated, and
  // GCR keeps more vectors than the iteration's own allowance.
  const double finest = 8 * entries + 90 * rows;
  return ((coarsens ? 1.5 : 1) * finest + (isSymmetric ? 0 : std::max(130 * rows, 8 * entries))) / megabyte;
}

std::optional<Forecast> MultigridInverse::analyze(const Team& group) {
  const Csr& local = whole_.matrix->local();
  Forecast forecast;
  forecast.megabytes = megabytes(local.rows(), static_cast<double>(local.entries()), options_.coarsens,
                                 options_.suitability().isSymmetric());
  forecast.ranks = group.size();
  return forecast;
}

Verdict MultigridInverse::factor(double megabytes, bool /*valuesChanged*/) {
  hierarchy_.reset();
  fromOriginal_.reset();
  const Matrix& b = *whole_.matrix;
  const Suitability& found = options_.suitability();
  const std::optional<Balance> better =
      options_.coarsens ? completed(b, found.diagonal, found.balance) : std::nullopt;
  const Balance& balance = better ? *better : found.balance;
  Level finest = makeFinest(balance, megabytes);
  const Smoothed smoothed = options_.coarsens ? balance.smoothed : Smoothed::Neither;
  setScaling(
      balance, finest,
      smoothed == Smoothed::Neither ? std::vector<float>() : adapt(finest, smoothed == Smoothed::Both));
  hasBorder_ = found.hasBorder;
  weights_.resize(found.isSymmetric() ? in_.size() : 0);
  for (int i = 0; i < count(weights_); ++i) weights_[i] = balance.left[i] / balance.right[i];

  Hierarchy& hierarchy = hierarchy_.emplace(std::move(finest), balance.isSymmetric);
  if (options_.coarsens && !hierarchy.coarsenFully(smoothed) && !options_.isPinned)
    return {Verdict::Inaccurate};
  const bool isSingular = hierarchy.isSingular() || balance.rows.sumsToZero || balance.columns.sumsToZero;
  Verdict verdict;
  verdict.hasNullSpace = isSingular && !hasBorder_;
  return verdict;
}

Level MultigridInverse::makeFinest(const Balance& balance, double megabytes) {
  const Matrix& b = *whole_.matrix;
  const std::optional<Reordering> reordering =
      options_.coarsens ? reorderIfScattered(b, megabytes) : std::nullopt;
  if (!reordering) return levelOf(b, balance.left, balance.right);
  fromOriginal_ = reordering->fromOriginal;
  inOriginalOrder_.resize(b.rows().local());
  const auto moved = [&](const std::vector<double>& factors) {
    std::vector<double> result(reordering->matrix.localColumns());
    fromOriginal_->importFrom(factors.data(), result.data());
    reordering->matrix.fillGhosts(result);
    return result;
  };
  const std::vector<double> left = moved(balance.left);
  return levelOf(reordering->matrix, left, moved(balance.right));
}

void MultigridInverse::setScaling(const Balance& balance, const Level& finest,
                                  const std::vector<float>& adapted) {
  const Team& team = whole_.matrix->team();
  const int n = whole_.matrix->rows().local();
  in_ = finest.pivots();
  out_.assign(in_.size(), 1);
  for (int i = 0; i < count(adapted); ++i) {
    if (balance.smoothed == Smoothed::Both) in_[i] /= adapted[i];
    out_[i] = adapted[i];
  }
  for (std::vector<double>* factors : {&in_, &out_}) {
    if (!fromOriginal_) break;
    std::vector<double> original(n);
    fromOriginal_->exportTo(factors->data(), original.data(), replace);
    factors->swap(original);
  }
  double least = HUGE_VAL, most = 0;
  for (int i = 0; i < n; ++i) {
    const bool isBorder = balance.left[i] == 0;
    in_[i] = isBorder ? 0 : balance.left[i] / in_[i];
    out_[i] *= balance.right[i];
    if (isBorder) continue;
    least = std::min(least, std::abs(in_[i]));
    most = std::max(most, std::abs(in_[i]));
  }
  // One factor for all rows centres the hierarchy's vectors in the range of a float.
  const double centre = std::sqrt(team.min(least)) * std::sqrt(team.max(most));
  for (int i = 0; i < n; ++i) {
    const bool isBorder = balance.left[i] == 0;
    in_[i] = isBorder ? 1 : in_[i] / centre;
    out_[i] = isBorder ? 1 : out_[i] * centre;
  }
}

void MultigridInverse::solve(const double* r, double size, double* z) {
  const int n = count(in_);
  const FlushDenormals mode;
  const Team::Unchecked innerLoop(whole_.matrix->team());
  float* input = fromOriginal_ ? inOriginalOrder_.data() : hierarchy_->input();
  const double inverse = size > 0 ? 1 / size : 0;
  for (int i = 0; i < n; ++i) input[i] = static_cast<float>(r[i] * inverse * in_[i]);
  if (fromOriginal_) fromOriginal_->importFrom(input, hierarchy_->input());
  const float* x = hierarchy_->cycle();
  if (fromOriginal_) fromOriginal_->exportTo(std::exchange(x, input), input, replace);
  for (int i = 0; i < n; ++i) z[i] = x[i] * out_[i] * size;
}

void MultigridInverse::addMinimumNorm(const Panel& f, Panel& y) {
  const Team& team = whole_.matrix->team();
  Panel column(f.rows(), 1);
  for (int j = 0; j < f.width(); ++j) {
    column.assignColumn(0, f, j);
    solve(column.row(0), std::sqrt(team.sum(localDot(column, column))), column.row(0));
    for (int i = 0; i < f.rows(); ++i) y(i, j) += column(i, 0);
  }
}

void MultigridInverse::setMultipliers(const Panel& /*x*/, Panel& /*z*/) {
  throw std::logic_error("a multigrid cycle has no transpose");
}

}  // namespace Cimmino::detail
