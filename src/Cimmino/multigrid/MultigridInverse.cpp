#include "Cimmino/multigrid/MultigridInverse.hpp"

#include "Cimmino/multigrid/LinearCycle.hpp"
#include "Cimmino/platform/FloatingPointMode.hpp"

namespace Cimmino::detail {
namespace {

/// `diag(left) B diag(right)` as a level. A border unknown gets a row of the identity.
Level levelOf(const Matrix& b, const std::vector<double>& left, const std::vector<double>& right,
              bool keepsDoubles) {
  const int n = b.rows().local();
  std::vector<Id> ghosts;
  for (int c = n; c < b.localColumns(); ++c) ghosts.push_back(b.columnId(c));
  Level level(b.rows(), std::move(ghosts), b.halo(), b.local().entries() - n, keepsDoubles);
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

class MultigridInverse : public Inverse {
 public:
  MultigridInverse(const Matrix& b, MultigridOptions options, bool coarsens)
      : Inverse(b), options_(std::move(options)), coarsens_(coarsens) {}

  Forecast analyze() override {
    const Csr& local = matrix().local();
    Forecast forecast;
    forecast.megabytes = multigridMegabytes(local.rows(), static_cast<double>(local.entries()), coarsens_,
                                            suitability().isSymmetric(), options_.isLinear);
    forecast.ranks = team().size();
    return forecast;
  }
  Verdict factor(double megabytes, bool valuesChanged) override;

  Traits traits() const override {
    Traits traits;
    traits.isLinear = !coarsens_ || options_.isLinear;
    traits.isTransposable = options_.isLinear;
    traits.isSymmetric = suitability().isSymmetric();
    traits.isMonotone = suitability().kind == Suitability::NearMMatrix && !suitability().hasBorder;
    constexpr double rounding = 1e-12;
    traits.hasWrongSigns = traits.isMonotone && suitability().dominance().positive > rounding;
    traits.readsMatrix = false;
    return traits;
  }

  /// The columns go through the same vectors in turn.
  void reserve(int width) override { sizes_.resize(width); }
  void apply(const Panel& r, Panel& z) override;
  void applyTransposed(const Panel& z, Panel& r) override { applyLinearCycle(z, r, true); }

  std::vector<double> symmetrizingWeights() const override { return suitability().weights(); }

  std::vector<double> monotoneSigns() const override {
    const Suitability& found = suitability();
    std::vector<double> signs(in_.size());
    for (int i = 0; i < count(signs); ++i) signs[i] = std::copysign(1.0, found.balance.left[i]);
    return signs;
  }

  /// The cycle knows nothing of a border row. The vector that the rest of B nearly annihilates can satisfy
  /// it.
  std::optional<std::vector<double>> missingDirection() const override {
    return suitability().hasBorder ? std::optional(out_) : std::nullopt;
  }

 private:
  const Suitability& suitability() const {
    if (options_.suitability) return options_.suitability();
    const Matrix& b = matrix();
    if (!own_)
      own_ =
          assess(b, {std::vector<double>(b.rows().local(), 1), std::vector<double>(b.columns().local(), 1)});
    return *own_;
  }
  Level makeFinest(const Balance& balance, double megabytes);
  void applyLinearCycle(const Panel& in, Panel& out, bool transposed);
  /// Sets `in_` and `out_`. `adapted` is empty, or what `adapt` has returned for that level.
  void setScaling(const Balance& balance, const Level& finest, const std::vector<float>& adapted);

  MultigridOptions options_;
  bool coarsens_;
  mutable std::optional<Suitability> own_;
  std::optional<Hierarchy> hierarchy_;
  std::vector<double> in_, out_;  ///< From B's residual to the hierarchy's, and from its solution to B's.
  std::vector<double> sizes_;     ///< Of the residual's columns.
  std::optional<Exchange> fromOriginal_;  ///< If the hierarchy has B's rows in another order.
  std::vector<float> inOriginalOrder_;
  std::optional<LinearCycle> linear_;
  std::vector<double> doublesInOriginalOrder_;
};

Verdict MultigridInverse::factor(double megabytes, bool valuesChanged) {
  if (valuesChanged) own_.reset();
  linear_.reset();
  hierarchy_.reset();
  fromOriginal_.reset();
  const Matrix& b = matrix();
  const Suitability& found = suitability();
  if (found.kind == Suitability::NoDiagonal) return {Verdict::Inaccurate};
  const std::optional<Balance> better =
      coarsens_ ? completed(b, found.diagonal, found.balance) : std::nullopt;
  const Balance& balance = better ? *better : found.balance;
  Level finest = makeFinest(balance, megabytes);
  const Smoothed smoothed = coarsens_ && !options_.isLinear ? balance.smoothed : Smoothed::Neither;
  setScaling(
      balance, finest,
      smoothed == Smoothed::Neither ? std::vector<float>() : adapt(finest, smoothed == Smoothed::Both));

  Hierarchy& hierarchy = hierarchy_.emplace(std::move(finest), balance.isSymmetric);
  if (coarsens_ && !hierarchy.coarsenFully(smoothed, balance.columns.sumsToZero) &&
      !options_.acceptsIndefinite)
    return {Verdict::Inaccurate};
  if (options_.isLinear) linear_.emplace(hierarchy);
  Verdict verdict;
  verdict.hasNullSpace = hierarchy.isSingular() && !found.hasBorder;
  verdict.hasNullVector = (balance.rows.sumsToZero || balance.columns.sumsToZero) && !found.hasBorder;
  return verdict;
}

Level MultigridInverse::makeFinest(const Balance& balance, double megabytes) {
  const Matrix& b = matrix();
  const std::optional<Reordering> reordering = coarsens_ ? reorderIfScattered(b, megabytes) : std::nullopt;
  if (!reordering) return levelOf(b, balance.left, balance.right, options_.isLinear);
  fromOriginal_ = reordering->fromOriginal;
  options_.isLinear ? doublesInOriginalOrder_.resize(b.rows().local())
                    : inOriginalOrder_.resize(b.rows().local());
  const auto moved = [&](const std::vector<double>& factors) {
    std::vector<double> result(reordering->matrix.localColumns());
    fromOriginal_->importFrom(factors.data(), result.data());
    reordering->matrix.fillGhosts(result);
    return result;
  };
  const std::vector<double> left = moved(balance.left);
  return levelOf(reordering->matrix, left, moved(balance.right), options_.isLinear);
}

void MultigridInverse::setScaling(const Balance& balance, const Level& finest,
                                  const std::vector<float>& adapted) {
  const Team& team = matrix().team();
  const int n = matrix().rows().local();
  in_ = options_.isLinear ? std::vector<double>(finest.rows(), 1) : finest.pivots();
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

void MultigridInverse::applyLinearCycle(const Panel& in, Panel& out, bool transposed) {
  const std::vector<double>&before = transposed ? out_ : in_, &after = transposed ? in_ : out_;
  team().checkpoint();
  double* input = fromOriginal_ ? doublesInOriginalOrder_.data() : linear_->input();
  for (int j = 0; j < in.width(); ++j) {
    for (int i = 0; i < in.rows(); ++i) input[i] = in(i, j) * before[i];
    if (fromOriginal_) fromOriginal_->importFrom(input, linear_->input());
    const double* x = linear_->run(transposed);
    if (fromOriginal_) fromOriginal_->exportTo(std::exchange(x, input), input, replace);
    for (int i = 0; i < out.rows(); ++i) out(i, j) = x[i] * after[i];
  }
}

void MultigridInverse::apply(const Panel& r, Panel& z) {
  if (linear_) return applyLinearCycle(r, z, false);
  const int n = count(in_);
  // Each column is normalized, to keep it in the range of a float.
  for (int j = 0; j < r.width(); ++j) {
    sizes_[j] = r.width() == 1 ? localDot(r, r) : 0;
    for (int i = 0; i < n && r.width() > 1; ++i) sizes_[j] += r(i, j) * r(i, j);
  }
  team().reduce(sizes_.data(), r.width(), MPI_SUM);
  const FlushDenormals mode;
  const Team::Unchecked innerLoop(team());
  float* input = fromOriginal_ ? inOriginalOrder_.data() : hierarchy_->input();
  for (int j = 0; j < r.width(); ++j) {
    const double size = std::sqrt(sizes_[j]);
    const double inverse = size > 0 ? 1 / size : 0;
    for (int i = 0; i < n; ++i) input[i] = static_cast<float>(r(i, j) * inverse * in_[i]);
    if (fromOriginal_) fromOriginal_->importFrom(input, hierarchy_->input());
    const float* x = hierarchy_->cycle();
    if (fromOriginal_) fromOriginal_->exportTo(std::exchange(x, input), input, replace);
    for (int i = 0; i < n; ++i) z(i, j) = x[i] * out_[i] * size;
  }
}

}  // namespace

MakeInverse multigrid(MultigridOptions options) {
  return [options = std::move(options)](const Matrix& b) {
    return std::make_unique<MultigridInverse>(b, options, true);
  };
}

MakeInverse relaxation(MultigridOptions options) {
  return [options = std::move(options)](const Matrix& b) {
    return std::make_unique<MultigridInverse>(b, options, false);
  };
}

double multigridMegabytes(double rows, double entries, bool coarsens, bool isSymmetric, bool isLinear) {
  // The coarse levels add half to the finest. A nonsymmetric level is transposed while it is aggregated, and
  // GCR keeps more vectors than the iteration's own allowance.
  const double finest = 8 * entries + 90 * rows;
  const double doubles = isLinear ? 14 * entries : 0;
  return ((coarsens ? 1.5 : 1) * finest + doubles + (isSymmetric ? 0 : std::max(130 * rows, 8 * entries))) /
         megabyte;
}

}  // namespace Cimmino::detail
