#include <stdexcept>

#include "Cimmino/projection/LocalProjection.hpp"

namespace Cimmino::detail {
namespace {

/// The inverse of all of B, by factors that belong to the transposed system.
class BorrowedProjection : public LocalProjection {
 public:
  explicit BorrowedProjection(const PanelMap& inverse) : inverse_(inverse) {}

  std::optional<Forecast> analyze(const Team& /*group*/) override { return Forecast{}; }
  Verdict factor(double /*megabytes*/, bool /*valuesChanged*/) override { return {}; }
  void reserve(int /*width*/) override {}
  void addProjection(const Panel& x, Panel& y) override { axpby(1, x, 1, y); }
  void addMinimumNorm(const Panel& f, Panel& y) override {
    Panel solution = y.withWidth(y.width());
    inverse_(f, solution);
    axpby(1, solution, 1, y);
  }
  void setMultipliers(const Panel& /*x*/, Panel& /*z*/) override {
    throw std::logic_error("borrowed factors are not lent on");
  }

 private:
  const PanelMap& inverse_;
};

}  // namespace

ProjectionPointer makeBorrowedProjection(const ProjectionParts& parts) {
  return std::make_unique<BorrowedProjection>(parts.workspace.whole->borrowedInverse);
}

}  // namespace Cimmino::detail
