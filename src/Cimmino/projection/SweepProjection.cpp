#include "Cimmino/projection/KaczmarzRows.hpp"
#include "Cimmino/projection/LocalProjection.hpp"

namespace Cimmino::detail {
namespace {

/// With `S(z, f)` a forward and a backward Kaczmarz sweep from z, `x - S(x, 0)` stands in for `B_k^+ B_k x`,
/// and `S(0, f)` for `B_k^+ f`. The first is symmetric positive semidefinite, so CG applies. Nothing is
/// factored.
template <class Real>
class SweepProjection : public LocalProjection {
 public:
  explicit SweepProjection(const ProjectionParts& parts) : parts_(parts), z_(parts.workspace.iterate) {}

  std::optional<Forecast> analyze(const Team& /*group*/) override {
    std::vector<int>& seen = parts_.workspace.numbers;
    columns_.clear();
    for (const int c : parts_.block.matrix().index) {
      if (std::exchange(seen[c], 0) < 0) columns_.push_back(c);
    }
    for (const int c : columns_) seen[c] = -1;
    return Forecast{0, 0, KaczmarzRows<Real>::megabytesFor(parts_.block.matrix())};
  }

  Verdict factor(double /*megabytes*/, bool /*valuesChanged*/) override {
    rows_ = {};
    rows_ = KaczmarzRows<Real>(parts_.block.matrix());
    return {};
  }

  void reserve(int width) override {
    if (z_.width() != width) z_ = Panel(parts_.workspace.localColumns, width);
  }

  void addProjection(const Panel& x, Panel& y) override {
    reserve(x.width());
    forValues([&](std::ptrdiff_t at) { z_.row(0)[at] = x.row(0)[at]; });
    rows_.sweep(w(), z_, nullptr, nullptr);
    forValues([&](std::ptrdiff_t at) { y.row(0)[at] += x.row(0)[at] - z_.row(0)[at]; });
  }

  void addMinimumNorm(const Panel& f, Panel& y) override {
    reserve(f.width());
    forValues([&](std::ptrdiff_t at) { z_.row(0)[at] = 0; });
    rows_.sweep(w(), z_, f.row(parts_.block.first), nullptr);
    forValues([&](std::ptrdiff_t at) { y.row(0)[at] += z_.row(0)[at]; });
  }

  void setMultipliers(const Panel& x, Panel& z) override {
    reserve(x.width());
    forValues([&](std::ptrdiff_t at) { z_.row(0)[at] = x.row(0)[at]; });
    rows_.sweep(w(), z_, nullptr, z.row(parts_.block.first));
  }

 private:
  double w() const { return parts_.recipe.relaxation; }

  /// The places in a column panel of the columns that the block touches.
  template <class Visit>
  void forValues(Visit visit) const {
    const std::ptrdiff_t stride = z_.stride();
    if (stride == 1) return static_cast<void>(std::for_each(columns_.begin(), columns_.end(), visit));
    for (const int c : columns_) {
      for (std::ptrdiff_t at = c * stride; at < (c + 1) * stride; ++at) visit(at);
    }
  }

  ProjectionParts parts_;
  Panel& z_;
  std::vector<int> columns_;
  KaczmarzRows<Real> rows_;
};

}  // namespace

ProjectionPointer makeSweepProjection(const ProjectionParts& parts) {
  if (parts.recipe.factor.precision == Precision::Single)
    return std::make_unique<SweepProjection<float>>(parts);
  return std::make_unique<SweepProjection<double>>(parts);
}

}  // namespace Cimmino::detail
