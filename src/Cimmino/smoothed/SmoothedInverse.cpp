#include "Cimmino/smoothed/SmoothedInverse.hpp"

#include "Cimmino/linalg/Lanes.hpp"
#include "Cimmino/multigrid/Coarsening.hpp"
#include "Cimmino/parallel/IdTable.hpp"
#include "Cimmino/platform/FloatingPointMode.hpp"
#include "Cimmino/smoothed/SmoothedHierarchy.hpp"

namespace Cimmino::detail {
namespace {

/// For each row, `size` times its node's number on this rank, plus its component. Rows with one key and one
/// component, as discontinuous elements have, go to different nodes.
std::vector<int> slotsOf(int size, const std::vector<int>& component, const std::vector<Id>& key) {
  std::vector<int> slot(key.size()), nodeOfKey;
  std::iota(slot.begin(), slot.end(), 0);
  if (size == 1) return slot;
  IdTable keys;
  std::vector<bool> isTaken;
  for (int i = 0; i < count(key); ++i) {
    const int k = keys.insert(key[i]);
    nodeOfKey.resize(keys.size(), -1);
    if (nodeOfKey[k] < 0 || isTaken[nodeOfKey[k] * size + component[i]]) {
      nodeOfKey[k] = count(isTaken) / size;
      isTaken.resize(isTaken.size() + size);
    }
    isTaken[slot[i] = nodeOfKey[k] * size + component[i]] = true;
  }
  return slot;
}

class SmoothedInverse : public Inverse {
 public:
  SmoothedInverse(const Matrix& b, SmoothedOptions options, bool coarsens)
      : Inverse(b), options_(std::move(options)), coarsens_(coarsens) {}

  Forecast analyze() override {
    const Csr& local = matrix().local();
    Forecast forecast = smoothedForecast(local.rows(), static_cast<double>(local.entries()), nodes().size,
                                         coarsens_ ? nodes().nearNullSpace.width() : 0);
    forecast.ranks = team().size();
    passingMegabytes_ = forecast.passingMegabytes;
    return forecast;
  }
  Verdict factor(double megabytes, bool valuesChanged) override;

  Traits traits() const override {
    Traits traits;
    traits.isSymmetric = traits.isTransposable = traits.sharesPasses = true;
    traits.readsMatrix = false;
    return traits;
  }
  std::vector<double> symmetrizingWeights() const override {
    return options_.weights ? options_.weights() : std::vector<double>(matrix().rows().local(), 1);
  }

  void reserve(int width) override {
    reserved_ = std::clamp(width, 1, mostColumns);
    hierarchy_->reserve(reserved_);
    if (!fromOriginal_) return;
    fromOriginal_->reserve(reserved_ * sizeof(double));
    original_.resize(left_.size() * reserved_);
    reordered_.resize(slot_.size() * reserved_);
  }
  void apply(const Panel& r, Panel& z) override { cycle(r, left_, right_, z); }
  void applyTransposed(const Panel& z, Panel& r) override { cycle(z, right_, left_, r); }

 private:
  const Nodes& nodes() {
    if (options_.nodes) return options_.nodes();
    if (!own_) {
      std::vector<int> rows(matrix().rows().local());
      std::iota(rows.begin(), rows.end(), 0);
      own_ = findNodes(matrix(), rows, std::vector<double>(rows.size(), 1), {});
    }
    return *own_;
  }
  /// Values by B's rows, as values by the hierarchy's.
  template <class T>
  std::vector<T> moved(const T* values, int width = 1) const {
    std::vector<T> result(slot_.size() * width);
    fromOriginal_ ? fromOriginal_->importFrom(values, result.data(), width)
                  : void(std::copy_n(values, result.size(), result.begin()));
    return result;
  }
  NearNullSpace nearNullSpace(const Nodes& given, const std::vector<double>& right, int nodes) const;
  void cycle(const Panel& in, const std::vector<double>& before, const std::vector<double>& after,
             Panel& out);

  SmoothedOptions options_;
  bool coarsens_;
  int reserved_ = 1, lastColumns_ = 1;
  double passingMegabytes_ = 0;
  std::optional<Nodes> own_;
  std::optional<SmoothedHierarchy> hierarchy_;
  /// The hierarchy is for `diag(left) B diag(right)`, whose diagonal is 1.
  std::vector<double> left_, right_;
  std::vector<int> slot_;
  std::optional<Exchange> fromOriginal_;      ///< If the hierarchy has B's rows in another order,
  std::vector<double> original_, reordered_;  ///< with a vector in each.
};

Verdict SmoothedInverse::factor(double megabytes, bool valuesChanged) {
  if (valuesChanged) own_.reset();
  hierarchy_.reset();
  fromOriginal_.reset();
  left_ = symmetrizingWeights();
  right_ = matrix().diagonal();
  bool isPositive = true;
  for (int i = 0; i < count(left_); ++i) {
    left_[i] *= right_[i] = 1 / std::sqrt(left_[i] * right_[i]);
    isPositive = isPositive && std::isnormal(left_[i]);
  }
  if (team().any(!isPositive)) return {Verdict::Inaccurate};

  const Nodes& given = nodes();
  slot_ = slotsOf(given.size, given.component, given.key);
  // Numbered field by field, the unknowns of most nodes lie on several ranks.
  const Id slots = team().sum<Id>(std::accumulate(slot_.begin(), slot_.end(), 0, larger));
  const bool splitsNodes = team().size() > 1 && 3 * slots > 4 * matrix().rows().global();
  std::optional<Reordering> reordering =
      coarsens_ ? reorderIfScattered(matrix(), megabytes + passingMegabytes_, splitsNodes) : std::nullopt;
  if (reordering) {
    fromOriginal_ = reordering->fromOriginal;
    slot_.resize(reordering->matrix.rows().local());
    const std::vector<int> component = moved(given.component.data());
    slot_ = slotsOf(given.size, component, moved(given.key.data()));
  }
  const std::vector<double> right = moved(right_.data());
  NodeMatrix finest =
      byNodes(reordering ? reordering->matrix : matrix(), given.size, slot_, moved(left_.data()), right);
  std::optional<NearNullSpace> nearNull;
  if (coarsens_) nearNull = nearNullSpace(given, right, finest.nodes.own());
  const Verdict::Kind kind =
      hierarchy_.emplace().build(std::move(finest), std::move(nearNull), megabytes + passingMegabytes_);
  if (kind == Verdict::Sound) reserve(1);
  return {kind};
}

NearNullSpace SmoothedInverse::nearNullSpace(const Nodes& given, const std::vector<double>& right,
                                             int nodes) const {
  const Panel& vectors = given.nearNullSpace;
  const std::vector<double> elsewhere =
      fromOriginal_ ? moved(vectors.row(0), vectors.stride()) : std::vector<double>();
  const double* row = fromOriginal_ ? elsewhere.data() : vectors.row(0);
  const int width = vectors.width();
  NearNullSpace bySlot{width, std::vector<double>(static_cast<std::size_t>(nodes) * given.size * width)};
  for (int i = 0; i < count(slot_); ++i, row += vectors.stride()) {
    for (int j = 0; j < width; ++j)
      bySlot.values[static_cast<std::size_t>(slot_[i]) * width + j] = row[j] / right[i];
  }
  return bySlot;
}

void SmoothedInverse::cycle(const Panel& in, const std::vector<double>& before,
                            const std::vector<double>& after, Panel& out) {
  team().checkpoint();
  const FlushDenormals mode;
  const int n = count(before), slots = count(slot_);
  for (int j = 0; j < in.width(); j += reserved_) {
    const int columns = std::min(reserved_, in.width() - j);
    const auto run = [&](auto* r, auto* original, auto* reordered) {
      using V = std::remove_pointer_t<decltype(r)>;
      using L = Lanes<std::is_same_v<V, double> ? 1 : mostColumns>;
      if (!fromOriginal_) {
        for (int i = 0; i < n; ++i) r[slot_[i]] = before[i] * L::at(in.row(i) + j);
        const auto* x = reinterpret_cast<const V*>(hierarchy_->cycle(columns));
        for (int i = 0; i < n; ++i) L::at(out.row(i) + j) = after[i] * x[slot_[i]];
        return;
      }
      for (int i = 0; i < n; ++i) original[i] = before[i] * L::at(in.row(i) + j);
      fromOriginal_->importFrom(original, reordered);
      for (int i = 0; i < slots; ++i) r[slot_[i]] = reordered[i];
      const auto* x = reinterpret_cast<const V*>(hierarchy_->cycle(columns));
      for (int i = 0; i < slots; ++i) reordered[i] = x[slot_[i]];
      fromOriginal_->exportTo(reordered, original, replace);
      for (int i = 0; i < n; ++i) L::at(out.row(i) + j) = after[i] * original[i];
    };
    // The rows of unknowns that a node lacks are never written, and lie elsewhere in another number of
    // columns.
    if (std::exchange(lastColumns_, columns) != columns) hierarchy_->clearInput();
    withColumns(columns, run, hierarchy_->input(), original_.data(), reordered_.data());
  }
}

}  // namespace

MakeInverse smoothedAggregation(SmoothedOptions options) {
  return [options = std::move(options)](const Matrix& b) {
    return std::make_unique<SmoothedInverse>(b, options, true);
  };
}

MakeInverse gaussSeidel(SmoothedOptions options) {
  return [options = std::move(options)](const Matrix& b) {
    return std::make_unique<SmoothedInverse>(b, options, false);
  };
}

Forecast smoothedForecast(double rows, double entries, int nodeSize, int vectors) {
  const double triangle = (2 + 2.0 / (nodeSize * nodeSize)) * entries + (64 + 8 * nodeSize) * rows;
  // A row of the prolongation has about four blocks. The coarse levels grow with the square of their width.
  const double coarse = 0.25 * entries * vectors * vectors / (nodeSize * nodeSize);
  Forecast forecast;
  forecast.megabytes = (triangle + 24 * vectors * rows + 4 * coarse) / megabyte;
  forecast.passingMegabytes = ((80 + 16 * vectors) * rows + 12 * coarse) / megabyte;
  return forecast;
}

}  // namespace Cimmino::detail
